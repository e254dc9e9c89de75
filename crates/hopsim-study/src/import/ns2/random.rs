//! ns-2's generators: MRG32k3a with streams, from L'Ecuyer, Simard, Chen and Kelton, "An
//! object-oriented random-number package with many long streams and substreams", 2002.

use std::collections::HashMap;

use super::Script;
use super::classes::Role;
use super::objects::handle;
use crate::import::tcl::{Number, Outcome, Value, fault};

const MODULI: [u128; 2] = [4_294_967_087, 4_294_944_443];
type Matrix = [[u128; 3]; 3];
const STEPS: [Matrix; 2] = [
    [[0, 1, 0], [0, 0, 1], [MODULI[0] - 810_728, 1_403_580, 0]],
    [[0, 1, 0], [0, 0, 1], [MODULI[1] - 1_370_589, 0, 527_612]],
];
/// Streams and substreams lie so many doublings of a step apart.
const STREAM: u32 = 127;
const SUBSTREAM: u32 = 76;
/// What going on to the next of either costs a script, in steps.
pub(super) const JUMP: usize = 1000;

#[derive(Clone, Copy)]
struct State([[u128; 3]; 2]);

impl State {
    /// The state 2^`doublings` steps on.
    fn ahead(self, doublings: u32) -> Self {
        Self([0, 1].map(|part| {
            let dot = |row: [u128; 3], column: [u128; 3]| {
                (0..3).map(|k| row[k] * column[k]).sum::<u128>() % MODULI[part]
            };
            let square = |matrix: Matrix, _| {
                matrix.map(|row| [0, 1, 2].map(|column| dot(row, matrix.map(|row| row[column]))))
            };
            (0..doublings).fold(STEPS[part], square).map(|row| dot(row, self.0[part]))
        }))
    }

    /// The next whole number below 2³¹.
    fn next(&mut self) -> i64 {
        *self = self.ahead(0);
        let difference = (self.0[0][2] + MODULI[0] - self.0[1][2] - 1) % MODULI[0] + 1;
        ((difference << 31) / (MODULI[0] + 1)) as i64
    }

    fn unit(&mut self) -> f64 {
        self.next().max(1) as f64 / f64::from(i32::MAX)
    }

    /// By Box and Muller. ns-2's normal values have the same distribution, but are not the same.
    fn normal(&mut self) -> f64 {
        (-2.0 * libm::log(self.unit())).sqrt() * libm::cos(std::f64::consts::TAU * self.unit())
    }
}

pub(super) struct Generators {
    /// By object: its state, and the start of its substream.
    states: HashMap<usize, [State; 2]>,
    next_stream: State,
}

impl Default for Generators {
    fn default() -> Self {
        Self { states: HashMap::new(), next_stream: State([[1; 3]; 2]) }
    }
}

impl Generators {
    pub(super) fn add(&mut self, object: usize) {
        self.states.insert(object, [self.next_stream; 2]);
        self.next_stream = self.next_stream.ahead(STREAM);
    }
}

impl Script {
    /// Makes `defaultRNG`, which is object 0.
    pub(super) fn prepare_generators(&mut self) -> Outcome {
        let generator = self.create("RNG", Role::Generator)?;
        self.set("defaultRNG", handle(generator))
    }

    pub(super) fn generator_method(&mut self, object: usize, words: &[&str]) -> Outcome {
        let own = &self.host.objects[object];
        let generator = if own.role == Role::Generator { object } else { own.owner.unwrap_or(0) };
        let Some([state, substream]) = self.host.generators.states.get_mut(&generator) else {
            return self.common_method(object, words);
        };
        let real = |text| Number::read(text).map(Number::real);
        let value = match *words {
            ["seed", .., seed] => {
                // ns-2 takes 0 to mean the clock.
                let seed = match Number::read(seed)?.whole()? {
                    0 => Number::read(&self.evaluate(&Value::of("pid"))?)?.whole()?,
                    seed => seed,
                };
                self.spend(JUMP)?;
                self.host.generators.next_stream =
                    State([[u128::from(seed.unsigned_abs() - 1) % (MODULI[1] - 1) + 1; 3]; 2]);
                self.host.generators.add(generator);
                return Ok(Value::default());
            }
            ["next-substream"] => {
                *substream = substream.ahead(SUBSTREAM);
                *state = *substream;
                return self.spend(JUMP).map(|()| Value::default());
            }
            ["use-rng", generator] => {
                self.host.objects[object].owner =
                    Some(self.host.expect(generator, Role::Generator, "an RNG")?);
                return Ok(Value::default());
            }
            ["next-random"] => return Ok(Value::of(state.next())),
            ["integer", bound] => {
                let drawn = state.next().checked_rem(Number::read(bound)?.whole()?);
                return drawn.map_or_else(
                    || fault("there is no number below 0 to draw", "give a bound above 0"),
                    |drawn| Ok(Value::of(drawn)),
                );
            }
            ["uniform", low, high] => real(low)? + (real(high)? - real(low)?) * state.unit(),
            ["exponential"] | ["exponential", _] => {
                -real(words.get(1).unwrap_or(&"1"))? * libm::log(state.unit())
            }
            ["normal", mean, deviation] => real(mean)? + real(deviation)? * state.normal(),
            ["value"] => {
                let (mean, shape) = (own.number("avg_"), own.number("shape_"));
                let value = match own.class.rsplit('/').next() {
                    Some("Uniform") => {
                        own.number("min_")
                            + (own.number("max_") - own.number("min_")) * state.unit()
                    }
                    Some("Exponential") => -mean * libm::log(state.unit()),
                    Some("Normal") => mean + own.number("std_") * state.normal(),
                    Some("Pareto") => {
                        mean * (shape - 1.0) / shape / libm::pow(state.unit(), 1.0 / shape)
                    }
                    _ => own.number("val_"),
                };
                // ns-2 gives seven digits.
                return Ok(Value::of(format_args!("{value:.6e}")));
            }
            _ => return self.common_method(object, words),
        };
        Ok(Value::of(Number::Real(value)))
    }
}
