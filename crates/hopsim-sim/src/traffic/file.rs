//! Turns a file of traffic into templates for its flows.

use hopsim_base::params::Invalid;
use hopsim_base::units::Between;
use hopsim_base::{Id, Time};
use hopsim_proto::transport::{TCP_HEADER, TcpConfig, Variant};
use hopsim_world::trace::{self, Files, LoadError, Ns2Flow, Ns2Source, Ns2Tcp, Traffic};

use super::flow::{ArrivalProcess, Endpoints, Gap};
use super::ftp::ACK_DELAY;
use super::keys::FileKeys;
use super::read::BlockReader;
use super::{EndpointChoice, FlowTemplate};

impl BlockReader<'_> {
    pub(super) fn file(
        &self,
        keys: &FileKeys,
        files: &mut Files,
    ) -> Result<Vec<FlowTemplate>, LoadError> {
        let text = files.open(&keys.file)?;
        let templates = match trace::load_traffic(
            &text,
            self.world.names(),
            self.world.origin(),
            &mut files.warnings,
        )? {
            Traffic::Flows(flows) => flows.iter().map(|flow| self.ns2_flow(flow)).collect(),
            Traffic::Messages(messages) => {
                let (count, largest) =
                    (messages.len() as u64, messages.iter().map(|message| message.size).max());
                let (endpoints, gap) = (Endpoints::Trace(messages.into()), Gap::Fixed(Time::ZERO));
                self.traced(endpoints, [Time::ZERO, Time::NEVER], gap, count, largest.unwrap_or(0))
                    .map(|template| vec![template])
            }
        };
        Ok(templates?)
    }

    fn ns2_flow(&self, flow: &Ns2Flow) -> Result<FlowTemplate, Invalid> {
        let node = |number| self.node(&Id { number, text: None });
        let endpoints = Endpoints::Fixed(node(flow.source)?, Some(node(flow.destination)?));
        match flow.kind {
            Ns2Source::Cbr { interval, random } => {
                let gap = if random { Gap::Jittered(interval) } else { Gap::Fixed(interval) };
                self.traced(endpoints, [flow.start, flow.stop], gap, flow.count, flow.size)
            }
            Ns2Source::Ftp { tcp, window, delays_acks } => {
                self.check_size(flow.size + TCP_HEADER)?;
                let config = TcpConfig {
                    variant: match tcp {
                        Ns2Tcp::Tahoe => Variant::Tahoe,
                        Ns2Tcp::Reno => Variant::Reno,
                        Ns2Tcp::NewReno => Variant::NewReno,
                    },
                    window,
                    bytes: flow.count.saturating_mul(flow.size.into()),
                    ack_delay: if delays_acks { ACK_DELAY } else { Time::ZERO },
                    ..TcpConfig::ns2(flow.size)
                };
                let stop = flow.stop.max(flow.start + Time::from_nanos(1));
                self.transfer(
                    EndpointChoice::Known(endpoints),
                    config,
                    Some(Between::exactly(flow.start)),
                    Some(stop),
                )
            }
        }
    }

    fn check_size(&self, size: u32) -> Result<(), Invalid> {
        let most = self.link.max_size();
        if size > most {
            let cause = format!(
                "the file has a message of {size} bytes, and this link takes at most {most}"
            );
            return Err(
                Invalid::new(cause, "use smaller messages, or the `contact` link").at("file")
            );
        }
        Ok(())
    }

    fn traced(
        &self,
        endpoints: Endpoints,
        [start, stop]: [Time; 2],
        gap: Gap,
        count: u64,
        size: u32,
    ) -> Result<FlowTemplate, Invalid> {
        self.check_size(size)?;
        let size = Between::exactly(size);
        Ok(FlowTemplate {
            endpoints: EndpointChoice::Known(endpoints),
            start: Between::exactly(start),
            arrivals: ArrivalProcess { gap, stop, count, size, priority: 0, is_paced: false },
            band: None,
            shape: None,
        })
    }
}
