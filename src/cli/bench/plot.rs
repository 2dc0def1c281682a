//! The benchmark's speeds as SVG: against the threads or, if they never vary, against the digits.

use plotters::prelude::*;

use super::results::{BenchReport, short};
use crate::cli::text;
use crate::plot::{self, Area, Curve, PlotError};

/// A title has room for so many characters.
const LONGEST_TITLE: usize = 48;

pub fn svg(report: &BenchReport) -> Result<String, PlotError> {
    let by_threads = report.results.iter().any(|it| it.threads != report.results[0].threads);
    let mut curves: Vec<Curve<f64>> = Vec::new();
    for result in report.results.iter().filter(|result| result.checked) {
        let (name, x) = match by_threads {
            true => {
                (format!("{} {}", result.algorithm, short(result.digits)), result.threads as f64)
            }
            false => (result.algorithm.to_owned(), result.digits as f64),
        };
        let point = (x, result.digits_per_second / 1e6);
        match curves.iter_mut().find(|curve| curve.name == name) {
            Some(curve) => curve.points.push(point),
            None => curves.push(Curve { name, points: vec![point] }),
        }
    }
    curves.iter_mut().for_each(|curve| curve.points.sort_by(|a, b| a.0.total_cmp(&b.0)));
    let title = String::from_iter(text::escape(&report.cpu).chars().take(LONGEST_TITLE));
    let x_name = match report.results.first().filter(|_| !by_threads) {
        Some(first) => format!("digits, on {}", text::several(first.threads as u64, "thread")),
        None => "threads".to_owned(),
    };
    plot::svg(&curves, |area, curves| draw_chart(area, curves, &title, &x_name))
}

/// The horizontal axis has a log scale, and a mark at each value that was measured.
fn draw_chart(
    area: &Area,
    curves: &[Curve<f64>],
    title: &str,
    x_name: &str,
) -> Result<(), PlotError> {
    const MARGIN: f64 = 1.15;
    let points = || curves.iter().flat_map(|curve| &curve.points);
    let mut marks = Vec::from_iter(points().map(|&(x, _)| x));
    marks.sort_by(f64::total_cmp);
    marks.dedup();
    let [least, most] = [marks.first(), marks.last()].map(|mark| mark.copied().unwrap_or(1.0));
    let top = points().map(|&(_, speed)| speed).reduce(f64::max).unwrap_or(1.0);
    let x_axis = (least / MARGIN..most * MARGIN).log_scale().with_key_points(marks);
    let mut chart = plot::frame(area, title)
        .y_label_area_size(70)
        .build_cartesian_2d(x_axis, 0.0..top * MARGIN)?;
    plot::styled(&mut chart.configure_mesh())
        .x_desc(x_name)
        .y_desc("million digits a second")
        .x_label_formatter(&|&x| short(x as u64))
        .draw()?;
    plot::draw_curves(&mut chart, curves)
}
