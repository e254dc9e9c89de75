//! Maps of streets, read from WKT or GeoJSON. `docs/models/maps.md` describes them.

mod graph;
mod shapes;

use hopsim_base::{Point, Rect};
use rustc_hash::FxHashMap;

pub(crate) use self::graph::{Layers, Roads, Vertex};
use self::shapes::{Place, Shapes};
use crate::input::projection::Projection;
use crate::{InputError, Text};

/// The most files that make one map.
pub const MAX_LAYERS: usize = Layers::BITS as usize;
/// A stop this near to a vertex is on it, however its coordinates were rounded. In metres.
const TOLERANCE: f64 = 0.01;

/// Streets in one piece. Positions are metres from its lower left corner.
#[derive(Debug)]
pub struct Map {
    pub(crate) roads: Roads,
    pub(crate) layer_count: usize,
    size: Point,
    /// From the files' coordinates to the world's.
    projection: Option<Projection>,
    corner: Point,
    /// By the bits of its position before it was moved to the corner.
    vertices: FxHashMap<[u64; 2], Vertex>,
}

fn bits(point: Point) -> [u64; 2] {
    // Adding 0 makes −0 the same.
    [point.x + 0.0, point.y + 0.0].map(f64::to_bits)
}

impl Map {
    /// Joins the lines of 1 to [`MAX_LAYERS`] files, wherever they have a position in common.
    pub fn read(layers: &[Text]) -> Result<Self, InputError> {
        let files = layers.iter().map(Shapes::read).collect::<Result<Vec<_>, _>>()?;
        let places = Vec::from_iter(
            files.iter().flat_map(|file| file.lines.iter().flatten()).map(|place| place.0),
        );
        if let Some((file, text)) = files.iter().zip(layers).find(|(file, _)| file.lines.is_empty())
        {
            let fix = if file.points.is_empty() {
                "give LINESTRINGs in WKT, or GeoJSON lines"
            } else {
                "give streets here, and name points of interest under `mobility`"
            };
            return Err(text.error("the file has no lines", fix));
        }
        let projection =
            (files[0].is_in_degrees && !places.is_empty()).then(|| Projection::around(&places));
        let (roads, size, corner, vertices) = Default::default();
        let mut map = Self { roads, layer_count: layers.len(), size, projection, corner, vertices };
        let mut mentions = Vec::new();
        for (layer, (file, text)) in files.iter().zip(layers).enumerate() {
            map.check_units(file, text)?;
            for line in &file.lines {
                let mut last = None;
                for &place in line {
                    let vertex = map.add(map.flatten(place, text)?, layer, last);
                    mentions.resize(map.roads.points.len(), (text, place.1));
                    last = Some(vertex);
                }
            }
        }
        let bounds = Rect::around(map.roads.points.iter().copied());
        (map.corner, map.size) = (bounds.min, bounds.size());
        map.roads.points.iter_mut().for_each(|point| *point = *point - bounds.min);
        if map.size.length() < 1.0 {
            let fix = "WKT must be in metres; if it is in degrees, save it as GeoJSON";
            return Err(layers[0].error("the map is under a metre across", fix));
        }
        if let ref pieces @ [_, ref second, ..] = map.roads.pieces(Layers::MAX)[..] {
            let ((text, place), size) = (mentions[second[0] as usize], second.len());
            let cause = format!(
                "the map is in {} pieces; this one, of {size} vertices, does not touch the largest",
                pieces.len()
            );
            return Err(text.error_in(
                place,
                cause,
                "remove it, or join it: lines meet only where they share a vertex exactly",
            ));
        }
        Ok(map)
    }

    fn add(&mut self, point: Point, layer: usize, after: Option<Vertex>) -> Vertex {
        let roads = &mut self.roads;
        let vertex = *self.vertices.entry(bits(point)).or_insert_with(|| {
            roads.points.push(point);
            roads.layers.push(0);
            roads.neighbours.push(Vec::new());
            roads.points.len() as Vertex - 1
        });
        roads.layers[vertex as usize] |= 1 << layer;
        if let Some(last) = after
            .filter(|last| *last != vertex && !roads.neighbours[vertex as usize].contains(last))
        {
            roads.neighbours[vertex as usize].push(last);
            roads.neighbours[last as usize].push(vertex);
        }
        vertex
    }

    /// From degrees to the world's coordinates, if the map is in degrees.
    pub(crate) fn projection(&self) -> Option<Projection> {
        self.projection.map(|projection| projection.measured_from(self.corner))
    }

    fn check_units(&self, file: &Shapes<'_>, text: &Text) -> Result<(), InputError> {
        match file.is_in_degrees == self.projection.is_some() {
            true => Ok(()),
            false => Err(text.error(
                "WKT is in metres and GeoJSON in degrees, so they cannot be mixed",
                "save it in the format of the map's first file",
            )),
        }
    }

    fn flatten(&self, (point, source): Place<'_>, text: &Text) -> Result<Point, InputError> {
        self.projection.map_or(Ok(point), |projection| projection.flatten(point)).map_err(|km| {
            text.error_in(
                source,
                format!("this is {km:.0} km from the middle of the map"),
                "correct it, or remove it",
            )
        })
    }

    /// Its width and height.
    pub fn size(&self) -> Point {
        self.size
    }

    /// The two ends of each edge.
    pub fn streets(&self) -> impl Iterator<Item = [Point; 2]> {
        self.roads.vertices(Layers::MAX).flat_map(move |from| {
            let later = self.roads.around(from, Layers::MAX).filter(move |&to| to > from);
            later.map(move |to| [from, to].map(|end| self.roads.point(end)))
        })
    }

    /// The vertices that the points of a file lie on.
    pub(crate) fn points_in(&self, text: &Text, layers: Layers) -> Result<Vec<Vertex>, InputError> {
        let file = Shapes::read(text)?;
        self.check_units(&file, text)?;
        if file.points.is_empty() {
            return Err(
                text.error("the file has no points", "give POINTs in WKT, or GeoJSON points")
            );
        }
        file.points.iter().map(|&place| self.vertex_at(place, text, layers)).collect()
    }

    /// The stops of each line of a file, each with its text.
    pub(crate) fn routes_in<'t>(
        &self,
        text: &'t Text,
        layers: Layers,
    ) -> Result<Vec<Vec<(Vertex, &'t str)>>, InputError> {
        let file = Shapes::read(text)?;
        self.check_units(&file, text)?;
        if file.lines.is_empty() {
            return Err(
                text.error("the file has no route", "give a line through the stops of each")
            );
        }
        let stop = |&place: &Place<'t>| Ok((self.vertex_at(place, text, layers)?, place.1));
        file.lines.iter().map(|line| line.iter().map(stop).collect()).collect()
    }

    fn vertex_at(
        &self,
        place: Place<'_>,
        text: &Text,
        layers: Layers,
    ) -> Result<Vertex, InputError> {
        let point = self.flatten(place, text)?;
        let gap = |vertex| self.roads.point(vertex).distance(point - self.corner);
        let nearest =
            || self.roads.vertices(Layers::MAX).min_by(|&a, &b| gap(a).total_cmp(&gap(b)));
        let vertex = self.vertices.get(&bits(point)).copied().or_else(nearest).unwrap_or_default();
        if gap(vertex) > TOLERANCE {
            let Point { x, y } = self.roads.point(vertex) + self.corner;
            let there = if self.projection.is_some() {
                String::new()
            } else {
                format!(", such as {x:.3} {y:.3}")
            };
            let cause =
                format!("this is off the map, {:.2} m from the nearest vertex", gap(vertex));
            return Err(text.error_in(
                place.1,
                cause,
                format!("move it onto a vertex of the map{there}"),
            ));
        } else if !self.roads.is_on(vertex, layers) {
            return Err(text.error_in(
                place.1,
                "this is on none of the layers that its nodes may use",
                "move it, or allow its layer",
            ));
        }
        Ok(vertex)
    }
}
