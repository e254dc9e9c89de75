//! Choosing a relay strategy by name, for whichever protocol hosts it.

use hopsim_base::Time;
use hopsim_base::params::{Invalid, Parameter, describe};
use toml::Table;

use super::cedar::CoreParams;
use super::flooder::FloodConfig;
use super::managed::{Managed, ManagedParams};
use super::{CoreBroadcast, Dissemination, Payload, Relay, RuleFlooder};
use crate::driver::ProtocolFactory;
use crate::{Message, Setting};

/// A relay strategy whose keys have not been read yet.
#[derive(Clone, Copy)]
pub(crate) struct Strategy {
    pub(crate) name: &'static str,
    pub(crate) describe: fn() -> (String, Vec<Parameter>),
    kind: Kind,
}

#[derive(Clone, Copy)]
enum Kind {
    Rule(fn(&Table, &Setting) -> Result<FloodConfig, Invalid>),
    Core,
    Managed,
}

/// Sets up a protocol that has a relay strategy in it.
pub(crate) trait HostBuilder {
    /// What the protocol floods.
    type Payload: Payload;

    /// `strategy` makes the strategy for a setting, which the host may first adjust.
    fn build<D: Dissemination<Payload = Self::Payload>>(
        self,
        strategy: &dyn Fn(&Setting) -> Result<D, Invalid>,
    ) -> Result<ProtocolFactory, Invalid>;
}

impl Strategy {
    pub(crate) const CORE: Self =
        Self { name: "core", describe: describe::<CoreParams>, kind: Kind::Core };
    pub(crate) const MANAGED: Self =
        Self { name: "managed", describe: describe::<ManagedParams>, kind: Kind::Managed };

    pub(crate) fn rule<R: Relay>() -> Self {
        let kind = Kind::Rule(FloodConfig::read::<R>);
        Self { name: R::NAME, describe: FloodConfig::describe::<R>, kind }
    }

    /// See [`Dissemination::relay_wait`].
    pub(crate) fn relay_wait(self, keys: &Table, setting: &Setting) -> Result<Time, Invalid> {
        Ok(match self.kind {
            Kind::Rule(read) => {
                RuleFlooder::<Message>::new(read(keys, setting)?, setting).relay_wait()
            }
            Kind::Core => CoreBroadcast::<Message>::new(keys, setting)?.relay_wait(),
            Kind::Managed => Managed::<Message>::new(keys, setting)?.relay_wait(),
        })
    }

    /// The protocol of `host`, with this strategy in it.
    pub(crate) fn build(
        self,
        keys: &Table,
        host: impl HostBuilder,
    ) -> Result<ProtocolFactory, Invalid> {
        match self.kind {
            Kind::Rule(read) => {
                host.build(&|setting| Ok(RuleFlooder::new(read(keys, setting)?, setting)))
            }
            Kind::Core => host.build(&|setting| CoreBroadcast::new(keys, setting)),
            Kind::Managed => host.build(&|setting| Managed::new(keys, setting)),
        }
    }
}
