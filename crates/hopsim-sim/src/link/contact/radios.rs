//! Which radios each node has, and the contacts that those make.

use std::sync::Arc;

use hopsim_base::params::{Invalid, ensure, read, read_params, refuse};
use hopsim_base::units::{BitRate, Metres, Spans};
use hopsim_base::{NodeId, Time};
use hopsim_world::{Contact, SpatialIndex, World, overlay, solve_contacts_among};

use super::params::{ContactParams, RadioKind, round_up};

/// A bit for each kind of radio.
type Kinds = u32;
const FIRST_KIND: Kinds = 1;

/// The parameters, with what groups change in them.
#[derive(Debug)]
pub(crate) struct ContactConfig {
    pub(crate) params: ContactParams,
    pub(crate) radios: Radios,
}

/// All that decides the contacts in a world.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Radios {
    /// There is at least one. Each has its `scan`.
    kinds: Vec<RadioKind>,
    step: Time,
    /// By node, as far as any differs from the usual.
    owned: Vec<Kinds>,
    active: Vec<Option<Arc<Spans>>>,
}

impl ContactConfig {
    pub(crate) fn read(keys: &toml::Table) -> Result<Self, Invalid> {
        let params: ContactParams = read_params(keys)?;
        ensure(params.queue > 0, "queue", "at least 1")?;
        ensure(params.radios.len() <= Kinds::BITS as usize, "radios", "at most 32 kinds")?;
        let checked = |kind: RadioKind| {
            ensure(kind.range.0 >= 0.001, "range", "at least 1 mm")?;
            ensure(kind.rate.0 >= 1.0, "rate", "at least 1 b/s")?;
            Ok(RadioKind { scan: kind.scan.or(Some(params.scan)), ..kind })
        };
        let named = |(name, keys): (&String, _)| {
            read(keys).and_then(checked).map_err(|error: Invalid| error.at(name).at("radios"))
        };
        let mut kinds = params.radios.iter().map(named).collect::<Result<Vec<_>, _>>()?;
        if kinds.is_empty() {
            let (range, rate) =
                (params.range.unwrap_or(Metres(250.0)), params.rate.unwrap_or(BitRate(2e6)));
            kinds.push(checked(RadioKind { range, rate, scan: None, active: None })?);
        } else {
            refuse(
                &[("range", params.range.is_some()), ("rate", params.rate.is_some())],
                "with `radios`",
            )?;
        }
        Ok(Self {
            radios: Radios { kinds, step: params.step, owned: Vec::new(), active: Vec::new() },
            params,
        })
    }

    /// That of the first kind of radio, which also serves where a trace gives none.
    pub(crate) fn rate(&self) -> f64 {
        self.radios.kinds[0].rate.0
    }

    /// Gives some `nodes` the radios of these `names`, in place of any that they had.
    pub(crate) fn give_radios(
        &mut self,
        nodes: &[NodeId],
        names: &[String],
    ) -> Result<(), Invalid> {
        let known = Vec::from_iter(self.params.radios.keys().map(String::as_str));
        if known.is_empty() {
            return Err(Invalid::new(
                "the link has no kinds of radio",
                "name them under [link.radios]",
            ));
        }
        let bit = |name: &String| match known.iter().position(|known| known == name) {
            Some(place) => Ok(1 << place),
            None => Err(Invalid::unknown("radio", name, &known)),
        };
        let kinds =
            names.iter().try_fold(0, |kinds, name| bit(name).map(|bit: Kinds| kinds | bit))?;
        set_each(&mut self.radios.owned, nodes, FIRST_KIND, kinds);
        Ok(())
    }

    /// Has the radios of some `nodes` on only during `spans`.
    pub(crate) fn limit_activity(&mut self, nodes: &[NodeId], spans: &Spans) {
        set_each(&mut self.radios.active, nodes, None, Some(Arc::new(spans.clone())));
    }
}

fn set_each<T: Clone>(by_node: &mut Vec<T>, nodes: &[NodeId], usual: T, own: T) {
    let count = nodes.iter().map(|node| node.index() + 1).max().unwrap_or(0);
    by_node.resize(by_node.len().max(count), usual);
    nodes.iter().for_each(|node| by_node[node.index()] = own.clone());
}

impl Radios {
    /// The farthest that any reaches.
    pub(crate) fn range(&self) -> f64 {
        self.kinds.iter().map(|kind| kind.range.0).fold(0.0, f64::max)
    }

    /// Whether the range alone says who is connected.
    pub(crate) fn are_alike(&self) -> bool {
        matches!(self.kinds[..], [RadioKind { active: None, .. }])
            && self.owned.is_empty()
            && self.active.is_empty()
    }

    fn has(&self, node: NodeId, kind: usize) -> bool {
        self.owned.get(node.index()).unwrap_or(&FIRST_KIND) >> kind & 1 == 1
    }

    /// Each limit on when two nodes can use a `kind` of radio.
    fn limits<'a>(
        &'a self,
        kind: &'a RadioKind,
        ends: [NodeId; 2],
    ) -> impl Iterator<Item = &'a Spans> {
        let own = ends.into_iter().filter_map(|end| self.active.get(end.index())?.as_deref());
        own.chain(&kind.active)
    }

    /// Whether two nodes are connected at `time`, given the square of their distance.
    pub(crate) fn connect(&self, time: Time, ends: [NodeId; 2], distance_squared: f64) -> bool {
        self.kinds.iter().enumerate().any(|(index, kind)| {
            ends.iter().all(|&end| self.has(end, index))
                && distance_squared <= SpatialIndex::reach_squared(kind.range.0)
                && self
                    .limits(kind, ends)
                    .all(|spans| spans.0.iter().any(|&[start, end]| (start..end).contains(&time)))
        })
    }

    /// Whether a trace's contacts hold as they are.
    pub(crate) fn keep_trace(&self) -> bool {
        self.are_alike() && self.step == Time::ZERO && self.kinds[0].scan == Some(Time::ZERO)
    }

    /// The contacts in `world` up to `end`, in order of start.
    pub(crate) fn contacts(&self, world: &World, end: Time) -> Vec<Contact> {
        let of_kind = |(index, kind): (usize, &RadioKind)| {
            let nodes = Vec::from_iter(world.nodes().filter(|&node| self.has(node, index)));
            let solved = solve_contacts_among(world, &nodes, kind.range.0, end);
            self.as_noticed(
                kind,
                solved.into_iter().map(|contact| Contact { rate: Some(kind.rate.0), ..contact }),
            )
        };
        match (world.trace(), &self.kinds[..]) {
            (Some(trace), _) => self.as_noticed(&self.kinds[0], trace.iter().copied()),
            (None, [kind]) => of_kind((0, kind)),
            (None, kinds) => overlay(kinds.iter().enumerate().flat_map(of_kind).collect()),
        }
    }

    /// The parts of `contacts` in which both radios are on and have found each other.
    fn as_noticed(
        &self,
        kind: &RadioKind,
        contacts: impl Iterator<Item = Contact>,
    ) -> Vec<Contact> {
        let (mut noticed, mut parts) = (Vec::new(), Vec::new());
        for contact in contacts {
            parts.push([contact.start, contact.end]);
            for Spans(spans) in self.limits(kind, contact.ends) {
                let overlaps = |&[from, to]: &[Time; 2]| {
                    let later = spans[spans.partition_point(|span| span[1] <= from)..].iter();
                    later
                        .take_while(move |span| span[0] < to)
                        .map(move |span| [span[0].max(from), span[1].min(to)])
                };
                parts = parts.iter().flat_map(overlaps).collect();
            }
            for [start, end] in parts.drain(..) {
                let [start, end] = [round_up(start, kind.scan.unwrap_or_default()), end]
                    .map(|time| round_up(time, self.step));
                noticed.extend((start < end).then_some(Contact { start, end, ..contact }));
            }
        }
        noticed.sort_by_key(|contact| contact.start);
        noticed
    }
}
