//! Correct digits against steps, as SVG.

use plotters::prelude::*;

use super::Trace;

const SIZE: (u32, u32) = (860, 520);
const FONT: &str = "sans-serif";
const LEGEND_WIDTH: u32 = 160;
const LEGEND_LINE_HEIGHT: i32 = 24;

/// A log scale has no place for an error of 1 or more, so steps below this are left out.
const LEAST_DIGITS: f64 = 0.1;

/// More points than this would merge into a band, so only their line is drawn.
const MOST_MARKERS: usize = 60;

/// There is one for each method, so that a plot of all of them repeats none.
const COLOURS: [RGBColor; 15] = [
    RGBColor(0, 92, 175),
    RGBColor(213, 62, 20),
    RGBColor(0, 140, 90),
    RGBColor(240, 180, 0),
    RGBColor(130, 60, 170),
    RGBColor(70, 185, 235),
    RGBColor(225, 105, 175),
    RGBColor(125, 80, 35),
    RGBColor(140, 190, 40),
    RGBColor(20, 20, 20),
    RGBColor(140, 140, 140),
    RGBColor(20, 30, 110),
    RGBColor(255, 150, 110),
    RGBColor(90, 220, 180),
    RGBColor(140, 0, 60),
];

pub type PlotError = DrawingAreaErrorKind<std::io::Error>;

type Area<'a> = DrawingArea<SVGBackend<'a>, plotters::coord::Shift>;

struct Curve {
    name: &'static str,
    /// Each point is a step's number and its correct digits.
    points: Vec<(u64, f64)>,
    colour: RGBColor,
    /// Whether the curve coincides with an earlier one, as `borwein2` does with `agm`. It is then
    /// dashed, so that both can be seen.
    is_dashed: bool,
}

pub fn svg(traces: &[Trace]) -> Result<String, PlotError> {
    let curves = curves(traces);
    let mut svg = String::new();
    {
        let page = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
        page.fill(&WHITE)?;
        let (chart, legend) = page.split_horizontally(SIZE.0 - LEGEND_WIDTH);
        draw_chart(&chart, &curves)?;
        draw_legend(&legend, &curves)?;
        page.present()?;
    }
    Ok(svg)
}

fn curves(traces: &[Trace]) -> Vec<Curve> {
    let mut curves: Vec<Curve> = Vec::new();
    for (trace, colour) in traces.iter().zip(COLOURS.into_iter().cycle()) {
        let points = trace.rows.iter().map(|row| (row.step, row.deviation.accuracy));
        let points: Vec<_> = points.filter(|&(_, digits)| digits >= LEAST_DIGITS).collect();
        let is_dashed = curves.iter().any(|earlier| earlier.points == points);
        curves.push(Curve { name: trace.method, points, colour, is_dashed });
    }
    curves
}

fn draw_chart(area: &Area, curves: &[Curve]) -> Result<(), PlotError> {
    let points = || curves.iter().flat_map(|curve| &curve.points);
    let last_step = points().map(|&(step, _)| step).fold(1, u64::max);
    let decades = || points().map(|(_, digits)| digits.log10());
    let bottom = 10f64.powf(decades().fold(0.0, f64::min).floor());
    let top = 10f64.powf(decades().fold(1.0, f64::max).ceil());
    let mut chart = ChartBuilder::on(area)
        .caption("Convergence to π", (FONT, 24))
        .margin(20)
        .x_label_area_size(48)
        .y_label_area_size(108)
        .build_cartesian_2d(0..last_step, (bottom..top).log_scale())?;
    chart
        .configure_mesh()
        .x_desc("step")
        .y_desc("correct digits (log scale)")
        .x_labels(13)
        .y_labels(11)
        .y_label_formatter(&|digits| indicatif::HumanFloatCount(*digits).to_string())
        .label_style((FONT, 16))
        .axis_desc_style((FONT, 18))
        .max_light_lines(1)
        .light_line_style(TRANSPARENT)
        .bold_line_style(BLACK.mix(0.12))
        .draw()?;
    for Curve { points, colour, is_dashed, .. } in curves {
        let (line, style) = (points.iter().copied(), colour.stroke_width(2));
        if *is_dashed {
            chart.draw_series(DashedLineSeries::new(line, 7, 7, style))?;
        } else {
            chart.draw_series(LineSeries::new(line, style))?;
        }
        if points.len() <= MOST_MARKERS {
            let radius = if *is_dashed { 2 } else { 4 };
            chart.draw_series(points.iter().map(|&at| Circle::new(at, radius, colour.filled())))?;
        }
    }
    Ok(())
}

/// Draws the legend in its own area beside the chart, so that it covers no curve.
fn draw_legend(area: &Area, curves: &[Curve]) -> Result<(), PlotError> {
    for (line, curve) in (3..).zip(curves) {
        let y = line * LEGEND_LINE_HEIGHT;
        let (sample, style) = ([(0, y), (30, y)], curve.colour.stroke_width(3));
        if curve.is_dashed {
            area.draw(&plotters::element::DashedPathElement::new(sample, 7, 4, style))?;
        } else {
            area.draw(&PathElement::new(sample, style))?;
        }
        area.draw(&Text::new(curve.name, (38, y - 6), (FONT, 17)))?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_method_can_have_a_colour_of_its_own() {
        assert!(crate::algorithms::Traceable::all().count() <= super::COLOURS.len());
    }
}
