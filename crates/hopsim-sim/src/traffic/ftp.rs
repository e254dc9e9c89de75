//! Turns a `[[traffic]]` block of TCP transfers into templates for them.

use hopsim_base::Time;
use hopsim_base::params::{Invalid, ensure, refuse};
use hopsim_base::units::Between;
use hopsim_proto::transport::{TCP_HEADER, TcpConfig};

use super::flow::{Gap, Shape};
use super::keys::{Common, FtpKeys, TcpPreset};
use super::read::BlockReader;
use super::{EndpointChoice, FlowTemplate};

/// ns-2's, and within the 500 ms that RFC 5681 allows.
pub(super) const ACK_DELAY: Time = Time::from_millis(100);
const MAX_WINDOW: u32 = 100_000;

impl BlockReader<'_> {
    pub(super) fn ftp(&self, keys: FtpKeys) -> Result<Vec<FlowTemplate>, Invalid> {
        let common = keys.common();
        refuse(&[("count", keys.count.is_some())], "with \"ftp\"; give `bytes`")?;
        refuse(&[("priority", common.priority != 0)], "with \"ftp\"")?;
        let most = self.link.max_size() - TCP_HEADER;
        let size = common.size.map_or(Some(most.min(1000).into()), |size| {
            (size.low == size.high).then_some(size.low.0)
        });
        let size = size.filter(|size| (1..=most.into()).contains(size)).unwrap_or(0) as u32;
        ensure(size > 0, "size", &format!("one size, from 1 to {most} bytes on this link"))?;
        let defaults = match keys.preset {
            Some(TcpPreset::Ns2) => TcpConfig::ns2(size),
            Some(TcpPreset::Rfc) | None => TcpConfig::rfc(size),
        };
        let config = TcpConfig {
            variant: keys.tcp.unwrap_or(defaults.variant),
            window: keys.window.unwrap_or(defaults.window),
            bytes: keys.bytes.map_or(defaults.bytes, |bytes| bytes.0),
            ack_delay: if keys.delayed_ack == Some(true) { ACK_DELAY } else { Time::ZERO },
            interval: keys.interval.unwrap_or_default(),
            ..defaults
        };
        ensure(
            (1..=MAX_WINDOW).contains(&config.window),
            "window",
            &format!("from 1 to {MAX_WINDOW} segments"),
        )?;
        ensure(config.bytes > 0, "bytes", "at least 1")?;
        let template = |endpoints| self.transfer(endpoints, config, common.start, common.stop);
        self.pairs(&keys.flows)?.into_iter().map(template).collect()
    }

    pub(super) fn transfer(
        &self,
        endpoints: EndpointChoice,
        config: TcpConfig,
        start: Option<Between<Time>>,
        stop: Option<Time>,
    ) -> Result<FlowTemplate, Invalid> {
        let common = Common { size: None, start, stop, count: None, priority: 0 };
        let mut template = self.template(endpoints, Gap::Fixed(Time::NEVER), common, 1)?;
        (template.arrivals.count, template.shape) = (0, Some(Shape::Tcp(config)));
        Ok(template)
    }

    /// The most segments that a transfer makes in this `time`, on a link where no channel bounds that.
    pub(super) fn segments(&self, config: &TcpConfig, time: Time) -> u64 {
        let gap =
            self.link.least_segment_gap(config.segment_size, config.window).unwrap_or(Time::NEVER);
        time.as_nanos().div_ceil(gap.as_nanos().max(1)).min(config.segments())
    }
}
