//! Line charts as SVG: the page, the curves and the legend. The axes are the caller's.

use plotters::chart::MeshStyle;
use plotters::coord::Shift;
use plotters::prelude::*;

const SIZE: (u32, u32) = (860, 520);
const FONT: &str = "sans-serif";
const LEGEND_LINE_HEIGHT: i32 = 24;
/// The legend has room for a name of this many characters, and widens for a longer one.
const USUAL_NAME: usize = 13;

/// More points than this would merge into a band, so only their line is drawn.
const MOST_MARKERS: usize = 60;

/// There is one for each method of `trace`, so that a plot of all of them repeats none.
pub const COLOURS: [RGBColor; 15] = [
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

pub type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

pub struct Curve<X> {
    pub name: String,
    pub points: Vec<(X, f64)>,
}

/// How a curve is drawn.
struct Pen {
    colour: RGBColor,
    /// It lies on an earlier curve, as `borwein2` does on `agm`, and must not hide it.
    is_dashed: bool,
}

fn pens<X: PartialEq>(curves: &[Curve<X>]) -> impl Iterator<Item = (&Curve<X>, Pen)> {
    curves.iter().enumerate().map(|(index, curve)| {
        let is_dashed = curves[..index].iter().any(|earlier| earlier.points == curve.points);
        (curve, Pen { colour: COLOURS[index % COLOURS.len()], is_dashed })
    })
}

/// A page on which `draw_chart` draws the curves, with their legend beside it.
pub fn svg<X: PartialEq>(
    curves: &[Curve<X>],
    draw_chart: impl FnOnce(&Area, &[Curve<X>]) -> Result<(), PlotError>,
) -> Result<String, PlotError> {
    let longest = curves.iter().map(|curve| curve.name.len()).fold(USUAL_NAME, usize::max);
    let mut svg = String::new();
    {
        let page = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
        page.fill(&WHITE)?;
        let (chart, legend) = page.split_horizontally(SIZE.0 - 43 - 9 * longest as u32);
        draw_chart(&chart, curves)?;
        draw_legend(&legend, curves)?;
        page.present()?;
    }
    Ok(svg)
}

/// A chart's title and margins.
pub fn frame<'a, 'b>(area: &'a Area<'b>, title: &str) -> ChartBuilder<'a, 'static, SVGBackend<'b>> {
    let mut frame = ChartBuilder::on(area);
    frame.caption(title, (FONT, 24)).margin(20).x_label_area_size(48).y_label_area_size(108);
    frame
}

/// Sets the look of a chart's grid and labels.
pub fn styled<'m, 'a, 'b, X: Ranged, Y: Ranged, B: DrawingBackend>(
    mesh: &'m mut MeshStyle<'a, 'b, X, Y, B>,
) -> &'m mut MeshStyle<'a, 'b, X, Y, B> {
    mesh.label_style((FONT, 16))
        .axis_desc_style((FONT, 18))
        .max_light_lines(1)
        .light_line_style(TRANSPARENT)
        .bold_line_style(BLACK.mix(0.12))
}

pub fn draw_curves<X: Copy + PartialEq + 'static>(
    chart: &mut ChartContext<
        SVGBackend,
        Cartesian2d<impl Ranged<ValueType = X>, impl Ranged<ValueType = f64>>,
    >,
    curves: &[Curve<X>],
) -> Result<(), PlotError> {
    for (Curve { points, .. }, Pen { colour, is_dashed }) in pens(curves) {
        let (line, style) = (points.iter().copied(), colour.stroke_width(2));
        if is_dashed {
            chart.draw_series(DashedLineSeries::new(line, 7, 7, style))?;
        } else {
            chart.draw_series(LineSeries::new(line, style))?;
        }
        if points.len() <= MOST_MARKERS {
            let radius = if is_dashed { 2 } else { 4 };
            chart.draw_series(points.iter().map(|&at| Circle::new(at, radius, colour.filled())))?;
        }
    }
    Ok(())
}

/// The legend stands beside the chart, where it covers no curve.
fn draw_legend<X: PartialEq>(area: &Area, curves: &[Curve<X>]) -> Result<(), PlotError> {
    for (line, (curve, pen)) in (3..).zip(pens(curves)) {
        let y = line * LEGEND_LINE_HEIGHT;
        let (sample, style) = ([(0, y), (30, y)], pen.colour.stroke_width(3));
        if pen.is_dashed {
            area.draw(&plotters::element::DashedPathElement::new(sample, 7, 4, style))?;
        } else {
            area.draw(&PathElement::new(sample, style))?;
        }
        area.draw(&Text::new(&curve.name[..], (38, y - 6), (FONT, 17)))?;
    }
    Ok(())
}
