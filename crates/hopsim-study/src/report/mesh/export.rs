//! A mesh as GeoJSON and as KML. Both use the keys of a node list, so hopsim reads them back.

use serde_json::{Map, Value, json};

use super::layout::Mesh;
use super::links::{CLASSES, Pair};
use super::readings::Readings;
use crate::plan::plain;
use crate::report::text::{escape, rounded};

/// What both formats hold.
pub(super) struct Features {
    nodes: Vec<Feature>,
    links: Vec<Feature>,
}

struct Feature {
    /// The longitude and latitude of a node, or of a link's two ends.
    places: Vec<[f64; 2]>,
    /// Only for display.
    title: String,
    /// A link's place among the [`CLASSES`].
    class: Option<usize>,
    properties: Map<String, Value>,
}

fn defined(properties: Value) -> Map<String, Value> {
    let Value::Object(mut properties) = properties else { return Map::new() };
    properties.retain(|_, value| !value.is_null());
    properties
}

impl Features {
    pub(super) fn of(mesh: &Mesh, pairs: &[Pair], readings: &[Readings<'_>]) -> Self {
        let has_links = mesh.is_drawn || !pairs.is_empty();
        let node = |index: usize| {
            let node = &mesh.nodes[index];
            let mut properties = defined(json!({
                "id": node.id,
                "name": node.name,
                "role": node.role,
                "ground_m": node.elevation,
                "hears": has_links.then_some(node.degree[0]),
                "heard_by": has_links.then_some(node.degree[1]),
            }));
            properties.extend(node.listed.clone());
            for (place, own) in readings.iter().enumerate() {
                let suffix = if place == 0 { String::new() } else { format!(" ({})", own.label) };
                let named = |(name, share): (&str, f64)| (format!("{name}{suffix}"), share.into());
                properties.extend(own.shares(index).map(named));
            }
            let places = Vec::from_iter(node.degrees);
            Feature { places, title: node.label().to_owned(), class: None, properties }
        };
        let link = |pair: &Pair| {
            let [from, to] = pair.ends.map(|end| &mesh.nodes[end]);
            let metres = libm::hypot(from.at[0] - to.at[0], from.at[1] - to.at[1]);
            Feature {
                places: from.degrees.into_iter().chain(to.degrees).collect(),
                title: format!("{} – {}", from.label(), to.label()),
                class: Some(pair.class()),
                properties: defined(json!({
                    "from": from.id,
                    "to": to.id,
                    "length_km": rounded(metres / 1e3, 3),
                    "margin_db": pair.margin(),
                    "one_way": pair.is_one_way,
                    "measured": pair.is_measured(),
                    "stroke": CLASSES[pair.class()].colour,
                })),
            }
        };
        let nodes = (0..mesh.nodes.len()).map(node).collect();
        Self { nodes, links: pairs.iter().map(link).collect() }
    }
}

pub(super) fn geojson(features: &Features) -> String {
    let line = |Feature { places, properties, .. }: &Feature| {
        let geometry = match places[..] {
            [place] => json!({ "type": "Point", "coordinates": place }),
            _ => json!({ "type": "LineString", "coordinates": places }),
        };
        json!({ "type": "Feature", "geometry": geometry, "properties": properties }).to_string()
    };
    let lines = Vec::from_iter(features.nodes.iter().chain(&features.links).map(line));
    format!("{{\"type\":\"FeatureCollection\",\"features\":[\n{}\n]}}\n", lines.join(",\n"))
}

pub(super) fn kml(features: &Features) -> String {
    let mut text = String::from(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
         <kml xmlns=\"http://www.opengis.net/kml/2.2\"><Document>\n",
    );
    for (index, class) in CLASSES.iter().enumerate() {
        let [red, green, blue] = [1, 3, 5].map(|at| &class.colour[at..at + 2]);
        text += &format!(
            "<Style id=\"margin-{index}\"><LineStyle><color>ff{blue}{green}{red}</color>\
             <width>2</width></LineStyle></Style>\n"
        );
    }
    let nodes = ("Nodes".to_owned(), Vec::from_iter(&features.nodes));
    // A folder for each class lets a viewer hide the weak links.
    let links = CLASSES.iter().enumerate().map(|(index, class)| {
        let own = features.links.iter().filter(|link| link.class == Some(index));
        (format!("Links: {}", class.label), own.collect())
    });
    for (name, own) in std::iter::once(nodes).chain(links).filter(|folder| !folder.1.is_empty()) {
        let placemarks = String::from_iter(own.into_iter().map(placemark));
        text += &format!("<Folder><name>{name}</name>\n{placemarks}</Folder>\n");
    }
    text + "</Document></kml>\n"
}

fn placemark(Feature { places, title, class, properties }: &Feature) -> String {
    let data = properties.iter().filter(|(key, _)| !["name", "stroke"].contains(&key.as_str()));
    let data = String::from_iter(data.map(|(key, value)| {
        format!("<Data name=\"{}\"><value>{}</value></Data>", escape(key), escape(&plain(value)))
    }));
    let places = Vec::from_iter(places.iter().map(|[east, north]| format!("{east},{north}")));
    let places = format!("<coordinates>{}</coordinates>", places.join(" "));
    let (style, geometry) = match class {
        None => (String::new(), format!("<Point>{places}</Point>")),
        Some(class) => (
            format!("<styleUrl>#margin-{class}</styleUrl>"),
            format!("<LineString><tessellate>1</tessellate>{places}</LineString>"),
        ),
    };
    format!(
        "<Placemark><name>{}</name>{style}<ExtendedData>{data}</ExtendedData>{geometry}</Placemark>\n",
        escape(title)
    )
}
