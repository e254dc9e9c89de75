//! Protocols by name.

use hopsim_base::params::{Invalid, Parameter, Params, describe, read_params, schema, split_tag};
use schemars::{Schema, SchemaGenerator};
use serde::Serialize;
use toml::{Table, Value};

use crate::carry::{Carrier, Direct, Epidemic, Named, Prophet, SprayAndWait, with_fallback};
use crate::driver::ProtocolFactory;
use crate::relay::{
    Backbone, CounterBased, Flood, Flooding, Gossip, Managed, Ofp, Relay, Spreader, Spreading,
};
use crate::route::link_state::{
    AdaptiveParams, KFloodParams, LinkStateRouter, PlainParams, Variant,
};
use crate::route::{Aodv, AodvParams, Dsr, DsrParams, ShortestPath, aodv, dsr, read_for_link};
use crate::{Configure, Message, Setting};

/// The protocols that scenarios can name.
///
/// The default registry has the built-in ones. Add your own with [`add`](Self::add) or
/// [`add_relay`](Self::add_relay).
pub struct Registry {
    entries: Vec<Entry>,
}

struct Entry {
    name: &'static str,
    describe: fn() -> (String, Vec<Parameter>),
    build: fn(&Registry, &Table, &Setting) -> Result<ProtocolFactory, Invalid>,
    part: Part,
}

/// What else a protocol can serve as.
#[derive(Clone, Copy)]
enum Part {
    None,
    Discovery(Routers),
    Fallback(fn(&Table, &Setting) -> Result<Carrier, Invalid>),
}

type BuildRouter<P> = fn(&P, &Table, &Setting, Option<Carrier>) -> Result<ProtocolFactory, Invalid>;

/// The routing protocols with one relay strategy as their discovery.
#[derive(Clone, Copy)]
struct Routers {
    aodv: BuildRouter<AodvParams>,
    dsr: BuildRouter<DsrParams>,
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

pub(crate) fn discovery_schema(_: &mut SchemaGenerator) -> Schema {
    schema::reference("discovery")
}

pub(crate) fn fallback_schema(_: &mut SchemaGenerator) -> Schema {
    schema::reference("fallback")
}

impl Default for Registry {
    fn default() -> Self {
        let mut registry = Self { entries: Vec::new() };
        registry.add_relay::<Flood>();
        registry.add_relay::<Gossip>();
        registry.add_relay::<CounterBased>();
        registry.add_relay::<Ofp>();
        registry.add_strategy::<Backbone<_>, Backbone<_>, Backbone<_>>();
        registry.add_strategy::<Managed<_>, Managed<_>, Managed<_>>();
        registry.insert(Entry {
            name: "aodv",
            describe: describe::<AodvParams>,
            build: Self::aodv,
            part: Part::None,
        });
        registry.insert(Entry {
            name: "dsr",
            describe: describe::<DsrParams>,
            build: Self::dsr,
            part: Part::None,
        });
        registry.add_carrier::<Epidemic>();
        registry.add_carrier::<SprayAndWait>();
        registry.add_carrier::<Prophet>();
        registry.add_carrier::<Direct>();
        registry.add_link_state::<PlainParams>();
        registry.add_link_state::<KFloodParams>();
        registry.add_link_state::<AdaptiveParams>();
        registry.add::<ShortestPath>();
        registry
    }
}

impl Registry {
    /// Adds a protocol, in place of any other of its name.
    pub fn add<P: Configure>(&mut self) {
        self.insert(Entry {
            name: P::NAME,
            describe: describe::<P::Params>,
            build: |_, keys, setting| P::new(read_params(keys)?, setting).map(ProtocolFactory::new),
            part: Part::None,
        });
    }

    /// Adds a relay strategy, both as a protocol and as a `discovery` for routing protocols.
    pub fn add_relay<R: Relay>(&mut self) {
        self.add_strategy::<Spreader<R, _>, Spreader<R, _>, Spreader<R, _>>();
    }

    /// Adds one strategy, in its forms for messages, for AODV and for DSR.
    fn add_strategy<M: Spreading<Cargo = Message>, A: aodv::Discovery, D: dsr::Discovery>(
        &mut self,
    ) {
        self.insert(Entry {
            name: M::NAME,
            describe: M::describe,
            build: |_, keys, setting| Flooding::<M>::recipe(keys, setting),
            part: Part::Discovery(Routers {
                aodv: |params, keys, setting, fallback| {
                    Ok(with_fallback(
                        Aodv::<A>::new(params, keys, setting)?,
                        Aodv::recipe,
                        fallback,
                    ))
                },
                dsr: |params, keys, setting, fallback| {
                    Ok(with_fallback(Dsr::<D>::new(params, keys, setting)?, Dsr::recipe, fallback))
                },
            }),
        });
    }

    /// Adds a forwarding rule, both as a protocol and as a `fallback` for routing protocols.
    fn add_carrier<F: Named>(&mut self) {
        self.insert(Entry {
            name: F::NAME,
            describe: Carrier::describe::<F>,
            build: |_, keys, setting| Carrier::new::<F>(keys, setting).map(Carrier::recipe),
            part: Part::Fallback(Carrier::new::<F>),
        });
    }

    fn add_link_state<V: Variant>(&mut self) {
        self.insert(Entry {
            name: V::NAME,
            describe: LinkStateRouter::describe::<V>,
            build: |_, keys, setting| {
                LinkStateRouter::new::<V>(keys, setting).map(ProtocolFactory::new)
            },
            part: Part::None,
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

    /// The JSON Schemas that those of the listings refer to, by name.
    #[doc(hidden)]
    pub fn definitions(&self) -> [(&'static str, Schema); 2] {
        let listings = self.listings();
        let choice = |serves: fn(Part) -> bool| {
            let fit = self.entries.iter().zip(&listings).filter(|(entry, _)| serves(entry.part));
            schema::tagged_or_bare("name", fit.map(|(_, listing)| (listing.name, listing.schema())))
        };
        [
            ("discovery", choice(|part| matches!(part, Part::Discovery(_)))),
            ("fallback", choice(|part| matches!(part, Part::Fallback(_)))),
        ]
    }

    /// The name and the recipe of a `[[protocol]]` block, whose `label` has been taken out.
    #[doc(hidden)]
    pub fn recipe(
        &self,
        block: &Value,
        setting: &Setting,
    ) -> Result<(&'static str, ProtocolFactory), Invalid> {
        let (entry, keys) = self.choose(block, Some)?;
        Ok((entry.name, (entry.build)(self, &keys, setting)?))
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

    fn aodv(&self, keys: &Table, setting: &Setting) -> Result<ProtocolFactory, Invalid> {
        let params = read_for_link(keys, setting, AodvParams::check)?;
        let fallback = self.fallback(params.fallback.as_ref(), setting)?;
        self.route(&params.discovery, |routers, keys| {
            (routers.aodv)(&params, keys, setting, fallback)
        })
    }

    fn dsr(&self, keys: &Table, setting: &Setting) -> Result<ProtocolFactory, Invalid> {
        let params = read_for_link(keys, setting, DsrParams::check)?;
        let fallback = self.fallback(params.fallback.as_ref(), setting)?;
        self.route(&params.discovery, |routers, keys| {
            (routers.dsr)(&params, keys, setting, fallback)
        })
    }

    fn fallback(
        &self,
        block: Option<&Value>,
        setting: &Setting,
    ) -> Result<Option<Carrier>, Invalid> {
        let carrier = |block| {
            let (build, keys) = self.choose(block, |entry| match entry.part {
                Part::Fallback(build) => Some(build),
                _ => None,
            })?;
            build(&keys, setting)
        };
        block.map(carrier).transpose().map_err(|error| error.at("fallback"))
    }

    fn route(
        &self,
        discovery: &Value,
        build: impl FnOnce(Routers, &Table) -> Result<ProtocolFactory, Invalid>,
    ) -> Result<ProtocolFactory, Invalid> {
        let chosen = self.choose(discovery, |entry| match entry.part {
            Part::Discovery(routers) => Some(routers),
            _ => None,
        });
        chosen
            .and_then(|(routers, keys)| build(routers, &keys))
            .map_err(|error| error.at("discovery"))
    }
}
