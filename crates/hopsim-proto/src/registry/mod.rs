//! Protocols by name.

mod routers;

use hopsim_base::Time;
use hopsim_base::params::{
    Invalid, Parameter, Params, describe, describe_both, read_both, read_params, refuse, schema,
    split_tag,
};
use schemars::Schema;
use serde::Serialize;
use toml::{Table, Value};

use self::routers::{OnDemand, RouterBuilder, RouterKeys, note_slow_search};
use crate::carry::{
    Carrier, Direct, Epidemic, FirstContact, MaxProp, Named, Prophet, SprayAndWait,
};
use crate::compose::{WithBroadcast, with_fallback};
use crate::driver::ProtocolFactory;
use crate::relay::{
    AsProtocol, CounterBased, Flood, Gossip, HostBuilder, Mpr, Ofp, Relay, Strategy,
};
use crate::route::link_state::{
    AdaptiveParams, KFloodParams, LinkStateRouter, PlainParams, Variant,
};
use crate::route::{
    AodvParams, AomdvParams, Dsdv, DsrParams, Gpsr, Olsr, ShortestPath, read_for_hop_time,
};
use crate::{Configure, Setting};

/// The protocols that scenarios can name.
///
/// The default registry has the built-in ones. Add your own with [`add`](Self::add),
/// [`add_router`](Self::add_router) or [`add_relay`](Self::add_relay).
#[derive(Clone)]
pub struct Registry {
    entries: Vec<Entry>,
}

#[derive(Clone)]
struct Entry {
    name: &'static str,
    describe: fn() -> (String, Vec<Parameter>),
    kind: EntryKind,
}

#[derive(Clone, Copy)]
enum EntryKind {
    /// Only a protocol.
    Protocol(fn(&Registry, &Table, &Setting) -> Result<ProtocolFactory, Invalid>),
    /// A protocol, or a router's `discovery`.
    Strategy(Strategy),
    /// A protocol, or a router's `fallback`.
    Carrier(fn(&Table, &Setting) -> Result<Carrier, Invalid>),
}

/// What `hopsim protocols` says about one protocol or link model.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Listing {
    /// Its name in a scenario.
    pub name: &'static str,
    /// What it does.
    pub about: String,
    /// Its parameters.
    pub parameters: Vec<Parameter>,
}

impl Listing {
    /// The listing of whatever takes the parameters `P`.
    pub fn of<P: Params>(name: &'static str) -> Self {
        let (about, parameters) = describe::<P>();
        Self { name, about, parameters }
    }

    /// The JSON Schema of a table of its parameters.
    pub fn schema(&self) -> Schema {
        let key = |parameter: &Parameter| (parameter.name.clone(), parameter.schema.clone());
        schema::table(&self.about, self.parameters.iter().map(key).collect())
    }
}

impl Default for Registry {
    fn default() -> Self {
        let mut registry = Self { entries: Vec::new() };
        registry.add_relay::<Flood>();
        registry.add_relay::<Gossip>();
        registry.add_relay::<CounterBased>();
        registry.add_relay::<Ofp>();
        registry.add_relay::<Mpr>();
        registry.add_strategy(Strategy::CORE);
        registry.add_strategy(Strategy::MANAGED);
        registry.add_on_demand::<AodvParams>();
        registry.add_on_demand::<DsrParams>();
        registry.add_on_demand::<AomdvParams>();
        registry.add_router::<Dsdv>();
        registry.add_router::<Olsr>();
        registry.add_router::<Gpsr>();
        registry.add_carrier::<Epidemic>();
        registry.add_carrier::<SprayAndWait>();
        registry.add_carrier::<Prophet>();
        registry.add_carrier::<MaxProp>();
        registry.add_carrier::<FirstContact>();
        registry.add_carrier::<Direct>();
        registry.add_link_state::<PlainParams>();
        registry.add_link_state::<KFloodParams>();
        registry.add_link_state::<AdaptiveParams>();
        registry.add_router::<ShortestPath>();
        registry
    }
}

impl Registry {
    /// Adds a protocol, in place of any other of its name.
    pub fn add<P: Configure>(&mut self) {
        self.insert(Entry {
            name: P::NAME,
            describe: describe::<P::Params>,
            kind: EntryKind::Protocol(|_, keys, setting| {
                let mut factory = ProtocolFactory::new(P::new(read_params(keys)?, setting)?);
                factory.can_be_misled = P::HEEDS_CONDUCT;
                Ok(factory)
            }),
        });
    }

    /// Adds a router, which is given only unicast messages for other nodes.
    ///
    /// hopsim floods the broadcasts, and gives it the key `fallback`. On a link whose hops take over
    /// 40 ms, the defaults of its keys that are times grow in proportion.
    pub fn add_router<R: Configure>(&mut self) {
        self.insert(Entry {
            name: R::NAME,
            describe: describe_both::<R::Params, RouterKeys>,
            kind: EntryKind::Protocol(Self::router::<R>),
        });
    }

    fn add_on_demand<P: OnDemand>(&mut self) {
        self.insert(Entry {
            name: P::NAME,
            describe: describe::<P>,
            kind: EntryKind::Protocol(Self::on_demand::<P>),
        });
    }

    /// Adds a relay strategy, both as a protocol and as a `discovery` for routing protocols.
    pub fn add_relay<R: Relay>(&mut self) {
        self.add_strategy(Strategy::rule::<R>());
    }

    fn add_strategy(&mut self, strategy: Strategy) {
        let Strategy { name, describe, .. } = strategy;
        self.insert(Entry { name, describe, kind: EntryKind::Strategy(strategy) });
    }

    fn add_carrier<F: Named>(&mut self) {
        self.insert(Entry {
            name: F::NAME,
            describe: Carrier::describe::<F>,
            kind: EntryKind::Carrier(Carrier::new::<F>),
        });
    }

    fn add_link_state<V: Variant>(&mut self) {
        self.insert(Entry {
            name: V::NAME,
            describe: LinkStateRouter::describe::<V>,
            kind: EntryKind::Protocol(|_, keys, setting| {
                LinkStateRouter::new::<V>(keys, setting).map(|router| router.factory(setting))
            }),
        });
    }

    fn insert(&mut self, entry: Entry) {
        self.entries.retain(|other| other.name != entry.name);
        self.entries.push(entry);
    }

    /// Every protocol, with its parameters.
    #[doc(hidden)]
    pub fn listings(&self) -> Vec<Listing> {
        let listing = |entry: &Entry| {
            let (about, parameters) = (entry.describe)();
            Listing { name: entry.name, about, parameters }
        };
        self.entries.iter().map(listing).collect()
    }

    /// The keys that the protocol called `name` takes.
    #[doc(hidden)]
    pub fn keys(&self, name: &str) -> Vec<String> {
        let entry = self.entries.iter().filter(|entry| entry.name == name);
        entry.flat_map(|entry| (entry.describe)().1).map(|parameter| parameter.name).collect()
    }

    /// The JSON Schemas that those of the listings refer to, by name.
    #[doc(hidden)]
    pub fn definitions(&self) -> [(&'static str, Schema); 2] {
        let listings = self.listings();
        let choice = |serves: fn(EntryKind) -> bool| {
            let fit = self.entries.iter().zip(&listings).filter(|(entry, _)| serves(entry.kind));
            schema::tagged_or_bare("name", fit.map(|(_, listing)| (listing.name, listing.schema())))
        };
        [
            ("discovery", choice(|kind| matches!(kind, EntryKind::Strategy(_)))),
            ("fallback", choice(|kind| matches!(kind, EntryKind::Carrier(_)))),
        ]
    }

    /// The name and the factory of a `[[protocol]]` block, whose `label` has been taken out.
    #[doc(hidden)]
    pub fn factory(
        &self,
        block: &Value,
        setting: &Setting,
    ) -> Result<(&'static str, ProtocolFactory), Invalid> {
        let (entry, keys) = self.choose(block, Some)?;
        let factory = match entry.kind {
            EntryKind::Protocol(build) => build(self, &keys, setting)?,
            EntryKind::Strategy(strategy) => strategy.build(&keys, AsProtocol(setting))?,
            EntryKind::Carrier(build) => build(&keys, setting)?.factory(),
        };
        Ok((entry.name, factory))
    }

    /// The entry that `block` names, among those that `pick` accepts, and its other keys.
    fn choose<'a, T>(
        &'a self,
        block: &Value,
        pick: impl Fn(&'a Entry) -> Option<T>,
    ) -> Result<(T, Table), Invalid> {
        let (names, mut picked): (Vec<_>, Vec<_>) =
            self.entries.iter().filter_map(|entry| Some((entry.name, pick(entry)?))).unzip();
        let (name, keys) = split_tag(block, "name", &names)?;
        let index = names.iter().position(|known| *known == name).unwrap_or_default();
        Ok((picked.swap_remove(index), keys))
    }

    fn on_demand<P: OnDemand>(
        &self,
        keys: &Table,
        setting: &Setting,
    ) -> Result<ProtocolFactory, Invalid> {
        let hop_time = self.request_hop_time(keys, setting);
        let params = read_for_hop_time(keys, hop_time, P::check)?;
        let (discovery, fallback) = params.parts();
        let router =
            RouterBuilder { params: &params, setting, fallback: self.fallback(fallback, setting)? };
        self.with_discovery(discovery, router)
            .map(|factory| note_slow_search(factory, hop_time, setting))
    }

    fn router<R: Configure>(
        &self,
        keys: &Table,
        setting: &Setting,
    ) -> Result<ProtocolFactory, Invalid> {
        let (_, RouterKeys { fallback }) = read_both::<R::Params, RouterKeys>(keys)?;
        let mut own = keys.clone();
        own.remove("fallback");
        let router = R::new(read_for_hop_time(&own, setting.hop_time, |_| Ok(()))?, setting)?;
        let (router, fallback) =
            (WithBroadcast::new(router, setting)?, self.fallback(fallback.as_ref(), setting)?);
        let mut factory = with_fallback(router, ProtocolFactory::new, fallback, setting);
        factory.can_be_misled = R::HEEDS_CONDUCT;
        Ok(factory)
    }

    fn fallback(
        &self,
        block: Option<&Value>,
        setting: &Setting,
    ) -> Result<Option<Carrier>, Invalid> {
        let carrier = |block| {
            let (build, keys) = self.choose(block, |entry| match entry.kind {
                EntryKind::Carrier(build) => Some(build),
                _ => None,
            })?;
            let carrier = build(&keys, setting)?;
            refuse(&[("preset", carrier.is_like_the_one())], "in a `fallback`").map(|()| carrier)
        };
        block.map(carrier).transpose().map_err(|error| error.at("fallback"))
    }

    fn strategy(&self, block: &Value) -> Result<(Strategy, Table), Invalid> {
        self.choose(block, |entry| match entry.kind {
            EntryKind::Strategy(strategy) => Some(strategy),
            _ => None,
        })
    }

    /// How long a request takes for each hop, under a router that has these `keys`.
    fn request_hop_time(&self, keys: &Table, setting: &Setting) -> Time {
        // Any fault in `discovery` is reported later, when the strategy is built.
        let strategy = keys.get("discovery").and_then(|block| self.strategy(block).ok());
        let wait = strategy.and_then(|(strategy, keys)| strategy.relay_wait(&keys, setting).ok());
        setting.hop_time.max(wait.unwrap_or_default())
    }

    fn with_discovery(
        &self,
        discovery: &Value,
        router: impl HostBuilder,
    ) -> Result<ProtocolFactory, Invalid> {
        self.strategy(discovery)
            .and_then(|(strategy, keys)| strategy.build(&keys, router))
            .map_err(|error| error.at("discovery"))
    }
}
