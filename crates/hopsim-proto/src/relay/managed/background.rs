//! The firmware's own broadcasts, which it sends less often the larger and the busier the mesh is.

use hopsim_base::{MeshRole, Point, Time};

use super::Managed;
use super::frame::Body;
use super::packet::Service;
use super::params::Report;
use crate::Context;
use crate::relay::dissemination::Host;
use crate::relay::{FloodTimer, Payload};

const MINUTE: Time = Time::from_secs(60);
const HOUR: Time = Time::from_secs(3600);
/// Intervals grow with each node beyond so many.
const SMALL_MESH: usize = 40;
const MOST_NEIGHBOURS: usize = 10;

/// When a node last sent what it does not send each time that it could.
#[derive(Clone, Default)]
pub(super) struct LastReports {
    node_info: Option<Time>,
    position: Option<(Time, Point)>,
}

impl<T: Payload> Managed<T> {
    /// Nodes were switched on at different times, so each report starts anywhere in its interval.
    pub(super) fn start_reports(&mut self, cx: &mut Context<'_, impl Host<Self>>) {
        for (&report, place) in self.config.params.background.iter().zip(0..) {
            let interval = self.interval(cx.now(), report);
            let first = cx.now() + cx.rng().time_below(interval);
            cx.wake_at(first, FloodTimer::Check(place).into());
        }
    }

    fn is_router(&self) -> bool {
        matches!(self.role, MeshRole::Router | MeshRole::LateRouter)
    }

    /// The factor by which the size of the mesh stretches intervals.
    fn scale(&self, now: Time) -> f64 {
        let is_exempt =
            self.is_router() || matches!(self.role, MeshRole::Tracker | MeshRole::Sensor);
        let Some(modem) = self.config.setting.modem.filter(|_| !is_exempt) else { return 1.0 };
        // 2^SF / (100 x the bandwidth in kHz).
        let for_each = modem.symbols(10.0).as_secs_f64();
        1.0 + self.directory.online(now).saturating_sub(SMALL_MESH) as f64 * for_each
    }

    fn interval(&self, now: Time, report: Report) -> Time {
        let hours = match (report, self.role) {
            (Report::NodeInfo, _) => return HOUR * 3,
            (Report::NeighbourInfo, _) => return HOUR * 6,
            (Report::Telemetry, MeshRole::LateRouter) => 24,
            _ if self.is_router() => 12,
            _ => 1,
        };
        let region = self.config.setting.duty_cycle.map_or(1, |duty| duty.report_factor);
        (HOUR * hours * region).scaled(self.scale(now))
    }

    /// Whether the channel or the node's own airtime is too busy for a `report` just now.
    fn is_gated(&mut self, cx: &mut Context<'_, impl Host<Self>>, report: Report) -> bool {
        let limit = match (report, self.role) {
            (Report::NeighbourInfo, _) => return false,
            (Report::NodeInfo, _)
            | (Report::Position, MeshRole::Tracker)
            | (Report::Telemetry, MeshRole::Sensor) => 0.4,
            (Report::Telemetry, _) if self.is_router() => 0.4,
            _ => 0.25,
        };
        let is_half_spent = self.duty.as_mut().is_some_and(|duty| duty.share_used(cx.now()) >= 0.5);
        self.sense(cx).1 >= limit || is_half_spent && report != Report::Position
    }

    /// The report at this `place` of the key `background` is due.
    pub(super) fn report(&mut self, cx: &mut Context<'_, impl Host<Self>>, place: u32) {
        let (report, now) = (self.config.params.background[place as usize], cx.now());
        let position = (report == Report::Position).then(|| cx.position());
        let is_too_soon = match report {
            Report::NodeInfo => self
                .reported
                .node_info
                .is_some_and(|last| now < last + (MINUTE * 10).scaled(self.scale(now))),
            _ => self
                .reported
                .position
                .is_some_and(|(last, there)| position == Some(there) && now < last + HOUR * 12),
        };
        let is_gated = !is_too_soon && self.is_gated(cx, report);
        let wait = if is_gated && report != Report::NodeInfo {
            MINUTE
        } else {
            self.interval(now, report)
        };
        cx.wake_at(now + wait, FloodTimer::Check(place).into());
        if is_too_soon || is_gated {
            return;
        }
        let size = match report {
            Report::NodeInfo => 85,
            Report::Position => 30,
            Report::Telemetry => 28,
            Report::NeighbourInfo => {
                10 * (1 + self.directory.neighbour_count(now).min(MOST_NEIGHBOURS)) as u8
            }
        };
        self.reported.node_info =
            (report == Report::NodeInfo).then_some(now).or(self.reported.node_info);
        self.reported.position = position.map(|here| (now, here)).or(self.reported.position);
        let most = self.config.relays(cx.id());
        let hops_left = if self.config.params.hop_scaling {
            self.directory.scaled_hop_limit(most)
        } else {
            most
        };
        self.start_packet(cx, Body::Service(Service::Report(size)), hops_left, false);
    }
}
