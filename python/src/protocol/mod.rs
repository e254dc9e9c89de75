//! Runs a Python class as a relay rule, a forwarding rule or a router.
//!
//! `hopsim._definition` looks a class over and describes it. Each node gets an instance at its first
//! input, and a `node` argument through which it asks the simulator.

mod class;
mod forwarding;
mod message;
mod node;
mod relay;
mod router;
mod view;

use std::sync::Arc;

use hopsim::Registry;
use hopsim_proto::relay::RuleMaker;
use pyo3::prelude::*;

use self::class::Class;
pub(crate) use self::forwarding::{Bundle, CarrierNode, Peer};
pub(crate) use self::message::Message;
pub(crate) use self::node::{Node, random_bits, random_unit};
pub(crate) use self::relay::{Heard, RelayNode, Wait};
pub(crate) use self::router::RouterNode;
use crate::errors::InputError;

/// Adds the protocol of each of these `_definition.Definition`s.
pub(crate) fn register(definitions: &Bound<'_, PyAny>, registry: &mut Registry) -> PyResult<()> {
    for definition in definitions.try_iter()? {
        let definition = definition?;
        let class = Arc::new(Class::read(&definition)?);
        let (name, entry) = (class.name, class.definition());
        let refusal =
            |cause: String, fix| InputError::new_err(format!("`{name}`: {cause}\n  fix: {fix}"));
        if registry.contains(name) {
            return Err(refusal(
                "another protocol has that name".to_owned(),
                "give its class another `name`",
            ));
        }
        match definition.getattr("kind")?.extract()? {
            "relay" => {
                let own_jitter = match definition.getattr("own_jitter")?.is_truthy()? {
                    true => |setting: &hopsim_proto::Setting| Some(setting.listening_time),
                    false => |_: &hopsim_proto::Setting| None,
                };
                let build =
                    Arc::new(move |keys: &_, setting: &_| relay::build(&class, keys, setting));
                registry.define_relay(entry, RuleMaker { name, own_jitter, build });
            }
            "forwarding" => {
                registry.define_forwarding(entry, move |keys, setting| {
                    forwarding::build(&class, keys, setting)
                });
            }
            _ => registry.define_router(entry, false, move |keys, setting| {
                router::build(&class, keys, setting)
            }),
        }
        let keys = registry.keys(name);
        if let Some((_, key)) =
            keys.iter().enumerate().find(|(place, key)| keys[..*place].contains(key))
        {
            let cause = format!("hopsim gives the key `{key}` to every protocol of this kind");
            return Err(refusal(cause, "rename the parameter"));
        }
    }
    Ok(())
}
