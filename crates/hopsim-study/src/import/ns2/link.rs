//! The parts of the script's nodes as the keys of the 802.11 link.

use hopsim_world::InputError;

use super::classes;
use super::nodes::Node;
use super::objects::Object;
use super::scenario::Writer;
use crate::import::draft::number;

/// The classes that hopsim has for each part of a node.
const CLASSES: [&[&str]; 6] = [
    &["Phy/WirelessPhy"],
    &["Mac/802_11"],
    &["LL"],
    &["Queue/DropTail/PriQueue", "CMUPriQueue", "Queue/DropTail"],
    &["Antenna/OmniAntenna"],
    &["Propagation/TwoRayGround", "Propagation/FreeSpace", "Propagation/Shadowing"],
];
const PHY: usize = 0;
const MAC: usize = 1;
const LL: usize = 2;
const QUEUE: usize = 3;
const ANTENNA: usize = 4;
const PROPAGATION: usize = 5;

/// Settings that are keys as they are. ns-2's defaults are hopsim's.
const KEYS: [(usize, &str, &str); 13] = [
    (PHY, "CSThresh_", "sense_threshold"),
    (PHY, "CPThresh_", "capture"),
    (PHY, "freq_", "frequency"),
    (MAC, "basicRate_", "basic_rate"),
    (MAC, "RTSThreshold_", "rts_threshold"),
    (MAC, "CWMin_", "cw_min"),
    (MAC, "CWMax_", "cw_max"),
    (MAC, "ShortRetryLimit_", "short_retry_limit"),
    (MAC, "LongRetryLimit_", "long_retry_limit"),
    (MAC, "SlotTime_", "slot"),
    (MAC, "SIFS_", "sifs"),
    (LL, "delay_", "layer_delay"),
    (ANTENNA, "Z_", "antenna_height"),
];

impl<'s> Writer<'s> {
    fn part(&self, node: &Node, part: usize) -> &'s Object {
        &self.ns2.objects[node.parts[part]]
    }

    /// A setting that all nodes must share.
    fn shared(&self, part: usize, name: &str) -> Result<f64, InputError> {
        let first = self.part(self.first, part).number(name);
        match self
            .ns2
            .nodes
            .iter()
            .map(|node| self.part(node, part))
            .find(|own| own.number(name) != first)
        {
            Some(odd) => Err(self.error(
                odd.spot_of(name),
                format!("the nodes differ in `{name}`"),
                "give all the same; hopsim's radios may differ only in `Pt_`",
            )),
            None => Ok(first),
        }
    }

    /// Sets a key of the link, unless the script has set none of the `names` that it comes from.
    fn derive(&mut self, key: &str, value: f64, names: &[(usize, &str)]) {
        if let Some((_, spot)) =
            names.iter().find_map(|&(part, name)| self.part(self.first, part).settings.get(name))
        {
            self.set(&format!("link.{key}"), number(value), *spot);
        }
    }

    pub(super) fn link(&mut self) -> Result<(), InputError> {
        self.draft.set("link.model", "802.11");
        for (part, known) in CLASSES.iter().enumerate() {
            let first = self.part(self.first, part);
            let mut all = self.ns2.nodes.iter().map(|node| self.part(node, part));
            if let Some(odd) = all.find(|own| {
                !known.contains(&own.class.as_str())
                    || part == PROPAGATION && own.class != first.class
            }) {
                let fix = format!(
                    "give all nodes {}, or replace the whole link, as in --set 'link={{}}'",
                    known.join(" or ")
                );
                self.draft.refusals.push((
                    "link".into(),
                    self.error(odd.spot, format!("hopsim has no `{}` here", odd.class), &fix),
                ));
                return Ok(());
            }
        }
        let mac = self.part(self.first, MAC);
        self.set("link.rate", number(self.shared(MAC, "dataRate_")?), mac.spot_of("dataRate_"));
        for (part, name, key) in KEYS {
            self.derive(key, self.shared(part, name)?, &[(part, name)]);
        }
        let preamble = ["PreambleLength_", "PLCPHeaderLength_", "PLCPDataRate_"];
        let [bits, more, rate] = preamble.map(|name| self.shared(MAC, name));
        self.derive("preamble", (bits? + more?) / rate?, &preamble.map(|name| (MAC, name)));
        // A frame that is too weak to sense is never looked at.
        let threshold = self.shared(PHY, "RXThresh_")?.max(self.shared(PHY, "CSThresh_")?);
        self.derive("receive_threshold", threshold, &[(PHY, "RXThresh_"), (PHY, "CSThresh_")]);
        let gain = (self.shared(ANTENNA, "Gt_")? * self.shared(ANTENNA, "Gr_")?).sqrt();
        self.derive("antenna_gain", gain, &[(ANTENNA, "Gt_"), (ANTENNA, "Gr_")]);
        self.queue()?;
        self.radio()
    }

    fn queue(&mut self) -> Result<(), InputError> {
        let queue = self.part(self.first, QUEUE);
        if queue.class == "Queue/DropTail" {
            self.warn(
                queue.spot,
                "routing packets go first in hopsim's queue, as in Queue/DropTail/PriQueue",
            );
        }
        // DSR's own queue has a fixed length.
        if let Some((length, spot)) =
            self.option("ifqLen")?.filter(|_| queue.class != "CMUPriQueue")
        {
            let length = classes::quantity(length, false).ok_or_else(|| {
                self.error(spot, format!("`{length}` is no length"), "give a number")
            })?;
            self.set("link.queue", number((length - 1.0).max(1.0)), spot);
            self.draft.note("link.queue", "ns-2's queue holds one less than its length");
        }
        Ok(())
    }

    fn radio(&mut self) -> Result<(), InputError> {
        let (model, mut factor) =
            (self.part(self.first, PROPAGATION), 1.0 / self.shared(PHY, "L_")?);
        match model.class.as_str() {
            "Propagation/FreeSpace" => self.set("link.radio.path_loss", "friis", model.spot),
            "Propagation/Shadowing" => {
                let (exponent, db) = (
                    self.shared(PROPAGATION, "pathlossExp_")?,
                    self.shared(PROPAGATION, "std_db_")?,
                );
                self.set("link.radio.path_loss", "log-distance", model.spot);
                self.set("link.radio.exponent", number(exponent), model.spot_of("pathlossExp_"));
                if db != 0.0 {
                    self.set("link.radio.fading.model", "log-normal", model.spot);
                    self.set("link.radio.fading.db", number(db), model.spot_of("std_db_"));
                }
                // hopsim's reference distance is 1 m.
                factor *= libm::pow(self.shared(PROPAGATION, "dist0_")?, exponent - 2.0);
            }
            _ => {}
        }
        let powers = Vec::from_iter(
            self.ns2.nodes.iter().map(|node| self.part(node, PHY).number("Pt_") * factor),
        );
        self.derive("power", powers[0], &[(PHY, "Pt_"), (PHY, "L_"), (PROPAGATION, "dist0_")]);
        for (id, power) in powers.iter().enumerate().filter(|(_, power)| **power != powers[0]) {
            let radio = crate::import::draft::table([(
                "power_dbm",
                (10.0 * libm::log10(power * 1e3)).into(),
            )]);
            self.own_keys[id].insert("radio".into(), radio.into());
        }
        Ok(())
    }
}
