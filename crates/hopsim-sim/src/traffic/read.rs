//! Turns a `[[traffic]]` block into its series of messages.

use hopsim_base::params::{Invalid, ensure, read, refuse, split_tag};
use hopsim_base::units::{Between, Bytes};
use hopsim_base::{Id, NodeId, Point, Time};
use hopsim_world::WorldSpec;
use hopsim_world::trace::{self, CbrFlow, Files, LoadError, Traffic};
use toml::Value;

use super::flow::{Ends, Gap, Group, Pace};
use super::keys::{
    AllPairsKeys, BroadcastKeys, CbrKeys, Common, FileKeys, KINDS, MessagesKeys, PoissonKeys,
};
use super::{Choice, Series, TrafficSpec};
use crate::link::LinkSpec;

const MAX_FLOWS: u64 = 10_000_000;
const MAX_MESSAGES: u64 = 100_000_000;
/// The payload where a kind's usual one would not fit a frame.
const SHORT_MESSAGE: u64 = 40;

/// What a block is read against.
struct Scene<'a> {
    world: &'a WorldSpec,
    link: &'a LinkSpec,
}

impl TrafficSpec {
    /// Reads a block, for a run in `world` over `link` that lasts until `end`.
    pub fn read(
        block: &Value,
        world: &WorldSpec,
        link: &LinkSpec,
        end: Time,
        files: &mut Files,
    ) -> Result<Self, LoadError> {
        let scene = Scene { world, link };
        let series = match block.get("file") {
            Some(_) => scene.file(&read(block)?, files)?,
            None => scene.generated(block)?,
        };
        let messages = series.iter().map(|series| match &series.ends {
            Choice::Known(Ends::Script(messages)) => {
                messages.partition_point(|message| message.time < end) as u64
            }
            Choice::RandomPairs(flows) => {
                series.pace.messages(series.start.low, end).saturating_mul(*flows)
            }
            _ => series.pace.messages(series.start.low, end),
        });
        match messages.fold(0, u64::saturating_add) {
            0 => files
                .warnings
                .push(format!("a [[traffic]] block sends nothing before the run ends at {end}")),
            1..=MAX_MESSAGES => {}
            messages => {
                let cause = format!(
                    "this makes {messages} messages a run, and the limit is {MAX_MESSAGES}"
                );
                return Err(
                    Invalid::new(cause, "send less often, or give a shorter `duration`").into()
                );
            }
        }
        Ok(Self(series))
    }
}

impl Scene<'_> {
    fn generated(&self, block: &Value) -> Result<Vec<Series>, Invalid> {
        let (kind, keys) = split_tag(block, "kind", &KINDS.map(|kind| kind.0))
            .map_err(|error| error.or_keys(&["file"]))?;
        if kind != "broadcast" && self.world.names().count() < 2 {
            return Err(Invalid::new("the world has only one node", "add nodes"));
        }
        let keys = keys.into();
        match kind.as_str() {
            "cbr" => self.cbr(read(&keys)?),
            "poisson" => self.poisson(read(&keys)?),
            "messages" => self.messages(read(&keys)?).map(|series| vec![series]),
            "all-pairs" => self.all_pairs(read(&keys)?).map(|series| vec![series]),
            _ => self.broadcast(read(&keys)?),
        }
    }

    fn series(
        &self,
        ends: Choice,
        gap: Gap,
        common: Common,
        usual_size: u64,
    ) -> Result<Series, Invalid> {
        let most = self.link.max_size();
        let usual = if usual_size > most.into() { SHORT_MESSAGE } else { usual_size };
        let Between { low, high } = common.size.unwrap_or(Between::exactly(Bytes(usual)));
        ensure(
            low.0 >= 1 && high.0 <= most.into(),
            "size",
            &format!("from 1 to {most} bytes on this link"),
        )?;
        let (start, stop) = (common.start.unwrap_or_default(), common.stop.unwrap_or(Time::NEVER));
        let pace = Pace {
            gap,
            stop,
            count: common.count.unwrap_or(u64::MAX),
            size: Between { low: low.0 as u32, high: high.0 as u32 },
            priority: common.priority,
            is_paced: false,
        };
        let moves_on = match gap {
            Gap::Fixed(interval)
            | Gap::Jittered(interval)
            | Gap::Uniform(Between { high: interval, .. }) => interval > Time::ZERO,
            Gap::Exponential(_) => true,
        };
        ensure(
            moves_on || common.count.is_some(),
            "interval",
            "above 0, unless there is a `count`",
        )?;
        ensure(pace.count > 0, "count", "at least 1")?;
        ensure(stop > start.low, "stop", "after `start`")?;
        Ok(Series { ends, start, pace, band: None })
    }

    /// Poisson arrivals, of which so many `flows` share the `rate`.
    fn arrivals(&self, rate: f64, flows: u64) -> Result<Gap, Invalid> {
        let mean = self.link.time_unit().as_secs_f64() / rate;
        ensure(rate > 0.0 && mean >= 1e-8, "rate", "above 0, and at most 100 million a second")?;
        Ok(Gap::Exponential(mean * flows as f64))
    }

    fn interval_or_rate(&self, interval: Option<Time>, rate: Option<f64>) -> Result<Gap, Invalid> {
        let Some(rate) = rate else {
            return Ok(Gap::Fixed(interval.unwrap_or(Time::from_secs(1))));
        };
        refuse(&[("interval", interval.is_some())], "with `rate`")?;
        self.arrivals(rate, 1)
    }

    fn node(&self, id: &Id) -> Result<NodeId, Invalid> {
        self.world.names().find_id(id).map_err(|(cause, fix)| Invalid::new(cause, fix))
    }

    /// All nodes, the first so many, or those listed.
    fn group(&self, key: &str, nodes: Option<&Value>) -> Result<Group, Invalid> {
        let all = self.world.names().count() as u32;
        let rule = format!("a count from 1 to {all}, or a list of ids with none twice");
        match nodes {
            None => Ok(Group::First(all)),
            Some(Value::Array(ids)) => {
                let node = |(index, id)| {
                    read(id).and_then(|id| self.node(&id)).map_err(|e: Invalid| e.at(index).at(key))
                };
                let mut nodes = ids.iter().enumerate().map(node).collect::<Result<Vec<_>, _>>()?;
                nodes.sort_unstable();
                ensure(!nodes.is_empty() && nodes.is_sorted_by(|a, b| a < b), key, &rule)?;
                Ok(Group::Listed(nodes.into()))
            }
            Some(count) => {
                let count = count.as_integer().unwrap_or(0);
                ensure((1..=all.into()).contains(&count), key, &rule)
                    .map(|()| Group::First(count as u32))
            }
        }
    }

    fn pairs(&self, flows: &Value) -> Result<Vec<Choice>, Invalid> {
        let fix =
            format!("give a count from 1 to {MAX_FLOWS}, or pairs of ids such as [[0, 7], [3, 2]]");
        let pair = |item: &Value| {
            let [from, to]: [Id; 2] =
                read(item).map_err(|_| Invalid::new("this is not a pair of ids", &fix))?;
            let ends = Ends::Fixed(
                self.node(&from).map_err(|e| e.at(0))?,
                Some(self.node(&to).map_err(|e| e.at(1))?),
            );
            let looped = || {
                Invalid::new(format!("this flow runs from node {from} to itself"), "name two nodes")
            };
            if from.number == to.number { Err(looped()) } else { Ok(Choice::Known(ends)) }
        };
        let pairs = match flows {
            &Value::Integer(count) if (1..=MAX_FLOWS as i64).contains(&count) => {
                Ok(vec![Choice::RandomPairs(count as u64)])
            }
            Value::Array(items) if !items.is_empty() => items
                .iter()
                .enumerate()
                .map(|(i, item)| pair(item).map_err(|error| error.at(i)))
                .collect(),
            _ => Err(Invalid::new(format!("{flows} does not fit here"), &fix)),
        };
        pairs.map_err(|error| error.at("flows"))
    }

    fn cbr(&self, keys: CbrKeys) -> Result<Vec<Series>, Invalid> {
        let gap = if keys.random == Some(true) {
            Gap::Jittered(keys.interval)
        } else {
            Gap::Fixed(keys.interval)
        };
        let start = keys.start.or(Some(Between { low: Time::ZERO, high: keys.interval }));
        let series = |ends| self.series(ends, gap, Common { start, ..keys.common() }, 512);
        self.pairs(&keys.flows)?.into_iter().map(series).collect()
    }

    fn poisson(&self, keys: PoissonKeys) -> Result<Vec<Series>, Invalid> {
        let everyone = self.group("flows", None)?;
        let any = || Ok(vec![Choice::Known(Ends::Between(everyone.clone(), everyone.clone()))]);
        let ends = keys.flows.as_ref().map_or_else(any, |flows| self.pairs(flows))?;
        let flows =
            if let [Choice::RandomPairs(count)] = ends[..] { count } else { ends.len() as u64 };
        let gap = self.arrivals(keys.rate, flows)?;
        ends.into_iter().map(|ends| self.series(ends, gap, keys.common(), 512)).collect()
    }

    fn messages(&self, keys: MessagesKeys) -> Result<Series, Invalid> {
        let sources = self.group("sources", keys.sources.as_ref())?;
        let destinations = self.group("destinations", keys.destinations.as_ref())?;
        let has_pair =
            sources.len() * destinations.len() > 1 || sources.get(0) != destinations.get(0);
        ensure(has_pair, "destinations", "more than the one source")?;
        let gap = Gap::Uniform(keys.interval.unwrap_or(Between::exactly(Time::from_secs(1))));
        self.series(Choice::Known(Ends::Between(sources, destinations)), gap, keys.common(), 1000)
    }

    fn all_pairs(&self, keys: AllPairsKeys) -> Result<Series, Invalid> {
        let nodes = self.group("nodes", keys.nodes.as_ref())?;
        ensure(nodes.len() > 1, "nodes", "at least two")?;
        let (gap, pairs) =
            (self.interval_or_rate(keys.interval, keys.rate)?, nodes.len() * (nodes.len() - 1));
        let (ends, count) = match keys.rate {
            Some(_) => (Ends::Between(nodes.clone(), nodes), keys.count),
            None => {
                ensure(
                    keys.count <= Some(pairs),
                    "count",
                    &format!("at most the {pairs} pairs that there are"),
                )?;
                (Ends::Deck(nodes, Default::default()), keys.count.or(Some(pairs)))
            }
        };
        self.series(Choice::Known(ends), gap, Common { count, ..keys.common() }, 1000)
    }

    fn broadcast(&self, keys: BroadcastKeys) -> Result<Vec<Series>, Invalid> {
        let is_band = |[near, far]: [u32; 2]| 1 <= near && near <= far;
        ensure(keys.band.is_none_or(is_band), "band", "[nearest, farthest] in hops, from 1")?;
        let source = |source: &Value| self.source(source).map_err(|error| error.at("source"));
        let (sources, gap) = match keys.period {
            None => (
                vec![source(keys.source.as_ref().unwrap_or(&"random".into()))?],
                self.interval_or_rate(keys.interval, keys.rate)?,
            ),
            Some(period) => {
                refuse(
                    &[("interval", keys.interval.is_some()), ("rate", keys.rate.is_some())],
                    "with `period`",
                )?;
                ensure(period > Time::ZERO, "period", "above 0")?;
                let everyone = (0..self.world.names().count() as u32)
                    .map(|node| Choice::Known(Ends::Fixed(NodeId(node), None)));
                let sources = keys.source.as_ref().map_or_else(
                    || Ok(everyone.collect()),
                    |one| source(one).map(|one| vec![one]),
                )?;
                (sources, Gap::Exponential(period.as_secs_f64()))
            }
        };
        let is_single = keys.rate.is_none() && keys.period.is_none() && keys.stop.is_none();
        let common = Common { count: keys.count.or(is_single.then_some(1)), ..keys.common() };
        let series = |ends| {
            let series = self.series(ends, gap, common, 64)?;
            Ok(Series {
                band: keys.band,
                pace: Pace { is_paced: keys.paced == Some(true), ..series.pace },
                ..series
            })
        };
        sources.into_iter().map(series).collect()
    }

    fn source(&self, source: &Value) -> Result<Choice, Invalid> {
        let choice = match source.as_str() {
            Some("centre" | "center") => Choice::Nearest(None),
            Some("random") => Choice::Known(Ends::AnySource(self.group("source", None)?)),
            Some(id) if self.node(&Id::parse(id)).is_ok() => {
                Choice::Known(Ends::Fixed(self.node(&Id::parse(id))?, None))
            }
            Some(other) => {
                return Err(Invalid::unknown(
                    "source",
                    other,
                    &["centre", "random", "a node's id", "[x, y]"],
                ));
            }
            None if source.is_array() => match read::<[f64; 2]>(source)? {
                [x, y] if (x + y).is_finite() => Choice::Nearest(Some(Point::new(x, y))),
                _ => return Err(Invalid::new("this is not a point", "give two finite numbers")),
            },
            None => Choice::Known(Ends::Fixed(self.node(&read(source)?)?, None)),
        };
        match choice {
            Choice::Nearest(_) if !self.world.has_positions() => {
                Err(Invalid::new("this world has no positions", "give a node's id, or \"random\""))
            }
            choice => Ok(choice),
        }
    }

    fn file(&self, keys: &FileKeys, files: &mut Files) -> Result<Vec<Series>, LoadError> {
        let text = files.open(&keys.file)?;
        let series = |ends, start, gap, stop, count, size| {
            let most = self.link.max_size();
            if size > most {
                let cause = format!(
                    "the file has a message of {size} bytes, and this link takes at most {most}"
                );
                return Err(Invalid::new(cause, "use smaller messages, or the `contact` link")
                    .at("file")
                    .into());
            }
            let pace = Pace {
                gap,
                stop,
                count,
                size: Between::exactly(size),
                priority: 0,
                is_paced: false,
            };
            Ok(Series {
                ends: Choice::Known(ends),
                start: Between::exactly(start),
                pace,
                band: None,
            })
        };
        match trace::load_traffic(
            &text,
            self.world.names(),
            self.world.origin(),
            &mut files.warnings,
        )? {
            Traffic::Flows(flows) => {
                let one = |flow: CbrFlow| {
                    let ends = Ends::Fixed(
                        self.node(&Id { number: flow.source, text: None })?,
                        Some(self.node(&Id { number: flow.destination, text: None })?),
                    );
                    let gap = if flow.random {
                        Gap::Jittered(flow.interval)
                    } else {
                        Gap::Fixed(flow.interval)
                    };
                    series(ends, flow.start, gap, flow.stop, flow.count, flow.size)
                };
                flows.into_iter().map(one).collect()
            }
            Traffic::Messages(messages) => {
                let (count, largest) =
                    (messages.len() as u64, messages.iter().map(|message| message.size).max());
                let (ends, gap) = (Ends::Script(messages.into()), Gap::Fixed(Time::ZERO));
                series(ends, Time::ZERO, gap, Time::NEVER, count, largest.unwrap_or(0))
                    .map(|series| vec![series])
            }
        }
    }
}
