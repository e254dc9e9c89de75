//! Joining a router to its `discovery` and its `fallback`.

use hopsim_base::Time;
use hopsim_base::params::{Invalid, Params};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use toml::Value;

use crate::Setting;
use crate::carry::Carrier;
use crate::compose::with_fallback;
use crate::driver::ProtocolFactory;
use crate::relay::{Dissemination, HostBuilder, Payload};
use crate::route::{Aodv, AodvParams, Aomdv, AomdvParams, Dsr, DsrParams, aodv, dsr};

/// The keys that every router has.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct RouterKeys {
    /// A carrying protocol that takes over each message that cannot be routed, as in
    /// { name = "epidemic" }. Default: none.
    #[schemars(schema_with = "crate::route::fallback_schema")]
    pub(super) fallback: Option<Value>,
}

impl Params for RouterKeys {}

/// The parameters of a router whose requests a relay strategy spreads.
pub(super) trait OnDemand: Params {
    const NAME: &'static str;
    type Payload: Payload;

    fn check(&self) -> Result<(), Invalid>;

    /// Its `discovery` and its `fallback`.
    fn parts(&self) -> (&Value, Option<&Value>);

    fn build<D: Dissemination<Payload = Self::Payload>>(
        &self,
        strategy: &dyn Fn(&Setting) -> Result<D, Invalid>,
        fallback: Option<Carrier>,
        setting: &Setting,
    ) -> Result<ProtocolFactory, Invalid>;
}

macro_rules! on_demand {
    ($name:literal, $params:ident, $router:ident, $payload:ty) => {
        impl OnDemand for $params {
            const NAME: &'static str = $name;
            type Payload = $payload;

            fn check(&self) -> Result<(), Invalid> {
                $params::check(self)
            }

            fn parts(&self) -> (&Value, Option<&Value>) {
                (&self.discovery, self.fallback.as_ref())
            }

            fn build<D: Dissemination<Payload = Self::Payload>>(
                &self,
                strategy: &dyn Fn(&Setting) -> Result<D, Invalid>,
                fallback: Option<Carrier>,
                setting: &Setting,
            ) -> Result<ProtocolFactory, Invalid> {
                let router = $router::new(self, strategy, setting)?;
                Ok(with_fallback(router, $router::factory, fallback, setting))
            }
        }
    };
}

on_demand!("aodv", AodvParams, Aodv, aodv::Payload);
on_demand!("aomdv", AomdvParams, Aomdv, aodv::Payload);
on_demand!("dsr", DsrParams, Dsr, dsr::Payload);

/// An on-demand router with these parameters, which lacks only its `discovery`.
pub(super) struct RouterBuilder<'a, P> {
    pub(super) params: &'a P,
    pub(super) setting: &'a Setting,
    pub(super) fallback: Option<Carrier>,
}

impl<P: OnDemand> HostBuilder for RouterBuilder<'_, P> {
    type Payload = P::Payload;

    fn build<D: Dissemination<Payload = Self::Payload>>(
        self,
        strategy: &dyn Fn(&Setting) -> Result<D, Invalid>,
    ) -> Result<ProtocolFactory, Invalid> {
        let mut factory = self.params.build(strategy, self.fallback, self.setting)?;
        if let Ok(strategy) = strategy(self.setting) {
            factory.loses_unicasts = factory.loses_unicasts.or(strategy.why_searches_fail());
        }
        Ok(factory)
    }
}

/// Warns of a `discovery` that keeps a request at each hop so long that a search takes minutes.
pub(super) fn note_slow_search(
    mut factory: ProtocolFactory,
    hop_time: Time,
    setting: &Setting,
) -> ProtocolFactory {
    if hop_time > setting.hop_time.max(Time::from_secs(30)) {
        factory.loses_unicasts = Some(
            "its `discovery` keeps a request for over 30 s at each hop; shorten that one's `slot` or `jitter`",
        );
    }
    factory
}
