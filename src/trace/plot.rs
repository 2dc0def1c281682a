//! Correct digits against steps, as SVG.

use plotters::prelude::*;

use super::Trace;
use crate::plot::{self, Area, Curve, PlotError};

/// A log scale has no place for an error of 1 or more, so steps below this are left out.
const LEAST_DIGITS: f64 = 0.1;

pub fn svg(traces: &[Trace]) -> Result<String, PlotError> {
    let curve = |trace: &Trace| {
        let points = trace.rows.iter().map(|row| (row.step, row.deviation.accuracy));
        let points = points.filter(|&(_, digits)| digits >= LEAST_DIGITS).collect();
        Curve { name: trace.method.into(), points }
    };
    plot::svg(&Vec::from_iter(traces.iter().map(curve)), draw_chart)
}

fn draw_chart(area: &Area, curves: &[Curve<u64>]) -> Result<(), PlotError> {
    let points = || curves.iter().flat_map(|curve| &curve.points);
    let last_step = points().map(|&(step, _)| step).fold(1, u64::max);
    let decades = || points().map(|(_, digits)| digits.log10());
    let bottom = 10f64.powf(decades().fold(0.0, f64::min).floor());
    let top = 10f64.powf(decades().fold(1.0, f64::max).ceil());
    let mut chart = plot::frame(area, "Convergence to π")
        .build_cartesian_2d(0..last_step, (bottom..top).log_scale())?;
    plot::styled(&mut chart.configure_mesh())
        .x_desc("step")
        .y_desc("correct digits (log scale)")
        .x_labels(13)
        .y_labels(11)
        .y_label_formatter(&|digits| indicatif::HumanFloatCount(*digits).to_string())
        .draw()?;
    plot::draw_curves(&mut chart, curves)
}

#[cfg(test)]
mod tests {
    use crate::algorithms::Traceable;

    #[test]
    fn every_method_can_have_a_colour_of_its_own() {
        assert!(Traceable::all().count() <= crate::plot::COLOURS.len());
    }
}
