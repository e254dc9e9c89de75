//! One link of a scenario, explained: `hopsim link`.

use std::fmt;

use hopsim_base::params::Invalid;
use hopsim_base::{Id, NodeId};
use hopsim_sim::Explanation;
use hopsim_world::WorldSpec;
use serde::Serialize;

use crate::Scenario;
use crate::report::chart::{Figure, profile};

/// A path is as good as clear if so much of its first Fresnel zone's radius is.
const CLEAR: f64 = 0.6;

/// The budget of the link between two nodes, at the first point and seed of a scenario.
#[derive(Serialize)]
pub struct LinkReport {
    version: u32,
    from: End,
    to: End,
    #[serde(flatten)]
    link: Explanation,
}

#[derive(Serialize)]
struct End {
    id: Id,
    name: Option<String>,
}

impl End {
    fn of(world: &WorldSpec, node: NodeId) -> Self {
        match world.attributes().get(node.index()) {
            Some(own) => Self { id: own.id.clone(), name: own.name.clone() },
            None => Self { id: Id { number: world.names().of(node), text: None }, name: None },
        }
    }

    fn label(&self) -> String {
        self.name.clone().unwrap_or_else(|| self.id.to_string()).replace(char::is_control, " ")
    }
}

/// The node with this id, or else the one with this name, in any case of letters.
fn find(world: &WorldSpec, typed: &str) -> Result<NodeId, Invalid> {
    let names = || world.attributes().iter().filter_map(|node| Some((node, node.name.as_deref()?)));
    let named =
        Vec::from_iter(names().filter(|(_, name)| name.to_lowercase() == typed.to_lowercase()));
    match (world.names().find_id(&Id::parse(typed)), &named[..]) {
        (Ok(node), _) => Ok(node),
        (Err((cause, fix)), []) if names().next().is_none() => Err(Invalid::new(cause, fix)),
        (Err(_), []) => {
            let closest = Invalid::closest(typed, &Vec::from_iter(names().map(|(_, name)| name)));
            Err(Invalid::new(
                format!("no node has the id or the name `{typed}`"),
                format!("the nearest name is `{closest}`"),
            ))
        }
        (Err(_), [(node, _)]) => {
            world.names().find_id(&node.id).map_err(|(cause, fix)| Invalid::new(cause, fix))
        }
        (Err(_), several) => {
            let ids =
                Vec::from_iter(several.iter().map(|(node, _)| node.id.to_string())).join(", ");
            Err(Invalid::new(
                format!("{} nodes are called `{typed}`", several.len()),
                format!("give one of their ids: {ids}"),
            ))
        }
    }
}

impl LinkReport {
    /// From the first of `ends` to the second. Each is a node's id or name.
    pub fn of(
        scenario: &Scenario,
        ends: [&str; 2],
        warnings: &mut Vec<String>,
    ) -> Result<Self, Invalid> {
        let ((spec, world), seed) = (scenario.first_world(), scenario.plan.seed);
        let ends = [find(spec, ends[0])?, find(spec, ends[1])?];
        if ends[0] == ends[1] {
            return Err(Invalid::new("both ends are the same node", "name two nodes"));
        }
        let link = scenario.setups[0].inputs(seed).link.explain(&world, ends)?;
        let notes = [
            (scenario.setups.len() > 1, "this is the first point of the sweep"),
            (
                !spec.is_fixed(),
                "the nodes are where the first seed puts them; `--seed` gives another",
            ),
            (ends.iter().any(|end| world.path(*end).len() > 1), "the nodes are where they start"),
        ];
        warnings.extend(notes.iter().filter(|note| note.0).map(|note| note.1.to_owned()));
        let [from, to] = ends.map(|node| End::of(spec, node));
        Ok(Self { version: 1, from, to, link })
    }

    fn distance(&self) -> String {
        match self.link.distance_m {
            metres @ ..1e3 => format!("{metres:.0} m"),
            metres => format!("{:.2} km", metres / 1e3),
        }
    }

    /// The path in section, as SVG.
    pub fn picture(&self) -> String {
        let (link, [from, to]) = (&self.link, [&self.from, &self.to].map(End::label));
        let heading = format!(
            "{}, loss {:.0} dB, margin {:+.0} dB",
            self.distance(),
            link.loss_db,
            link.margin_db
        );
        let drawing = profile(&link.section, [&from, &to], &heading);
        Figure::new("link", format!("From {from} to {to}: {heading}"), drawing).svg
    }
}

impl fmt::Display for LinkReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let link = &self.link;
        for (side, (title, end)) in [("From", &self.from), ("To", &self.to)].into_iter().enumerate()
        {
            let id =
                end.name.as_ref().map(|_| format!(" ({})", end.id).replace(char::is_control, " "));
            let ground = link.elevations_m.map(|it| format!(" at {:.0} m", it[side]));
            let [id, ground] = [id, ground].map(Option::unwrap_or_default);
            writeln!(
                f,
                "{title:10}{}{id}, {} m above the ground{ground}",
                end.label(),
                link.heights_m[side]
            )?;
        }
        writeln!(f, "Distance  {}", self.distance())?;
        if let Some(clearance) = link.clearance {
            let view = match clearance {
                ..0.0 => "the ground blocks the line of sight",
                ..CLEAR => "in sight, but the ground is well into the first Fresnel zone",
                _ => "clear",
            };
            let basis = if link.elevations_m.is_some() { "" } else { ", if the ground is level" };
            writeln!(f, "Path      {view}{basis}")?;
        }
        let Explanation {
            loss_db, frequency_mhz, free_space_db, margin_db, reverse_margin_db, ..
        } = link;
        writeln!(
            f,
            "Loss      {loss_db:.1} dB at {frequency_mhz} MHz; free space loses {free_space_db:.1} dB"
        )?;
        writeln!(f, "Received  {:.1} dBm", link.received_dbm)?;
        writeln!(f, "Margin    {margin_db:+.1} dB, and {reverse_margin_db:+.1} dB the other way")?;
        if link.deviation_db > 0.0 {
            writeln!(
                f,
                "Spread    {:.1} dB from seed to seed, as a standard deviation",
                link.deviation_db
            )?;
        }
        for (side, way) in ["this way", "the other way"]
            .into_iter()
            .enumerate()
            .filter(|it| link.is_measured[it.0])
        {
            let snr = link.measured_snr_db[side]
                .map_or("a link".to_owned(), |snr| format!("an SNR of {snr:.1} dB"));
            writeln!(f, "Measured  {snr} {way}, which runs use in place of the prediction")?;
        }
        if !link.presets.is_empty() {
            writeln!(f, "\n{:16}Margin (dB)", "Preset")?;
        }
        link.presets
            .iter()
            .try_for_each(|it| writeln!(f, "{:16}{:>+11.1}", it.preset, it.margin_db))
    }
}
