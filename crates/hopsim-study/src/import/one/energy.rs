//! The ONE's energy model. Its units are read as joules.

use hopsim_world::InputError;

use super::hosts::Group;
use super::radios;
use super::settings::{Optional, Setting, Settings};
use crate::import::draft::{Draft, number};

pub(super) fn read(
    settings: &Settings<'_>,
    groups: &[Group<'_, '_>],
    draft: &mut Draft,
) -> Result<(), InputError> {
    let step = settings.get("Scenario.updateInterval").read(Setting::number)?.unwrap_or(0.1);
    let mut first_costs = None;
    for group @ Group { keys, path, .. } in groups {
        let Some(battery) = keys.get("initialEnergy") else { continue };
        let [low, high] = battery.pair()?;
        draft.set(&format!("{path}.battery"), number((low + high) / 2.0));
        draft.comes_from(&format!("{path}.battery"), battery.place);
        draft.warnings.extend(
            (low != high).then(|| format!("the range of {}, whose middle is used", battery.key)),
        );
        let warmup = keys.get("energyWarmup").filter(|warmup| warmup.text != "0");
        draft.warnings.extend(warmup.map(|warmup| warmup.key.to_owned()));
        let cost = |key| Ok::<_, InputError>(keys.need(key).read(Setting::number)?.unwrap_or(0.0));
        // A scan takes one step, and pays for no more than a second.
        let interval =
            radios::first(group)?.map_or(Ok(None), |radio| radios::scan_interval(&radio))?;
        let scanning = step.min(1.0) / interval.unwrap_or(step).max(step);
        let costs =
            [cost("scanEnergy")? * scanning, cost("transmitEnergy")?, cost("scanResponseEnergy")?];
        if *first_costs.get_or_insert(costs) != costs {
            draft.warnings.push(format!(
                "the energy costs of {}, which differ from an earlier group's",
                keys.name
            ));
        }
    }
    if let Some([scan, transfer, response]) = first_costs {
        // Each end opens half of its contacts.
        let costs = [
            ("idle", scan),
            ("transmit", scan + transfer),
            ("receive", scan + transfer),
            ("per_contact", response / 2.0),
        ];
        costs.into_iter().for_each(|(key, cost)| {
            draft.set(&format!("energy.{key}"), number((cost * 1e12).round() / 1e12))
        });
        draft.set("energy.deplete", true);
        draft.set("energy.keeps_running", true);
    }
    Ok(())
}
