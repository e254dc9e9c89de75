//! Quantities as scenarios write them: a bare number in the base unit, or a string with a unit.
//!
//! Reading one checks it, so no NaN, infinity or negative size gets any further.

use std::borrow::Cow;
use std::fmt;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::{self, IntoDeserializer};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Rng, Time};

/// What one kind of quantity may be.
struct Dimension {
    name: &'static str,
    example: &'static str,
    units: &'static [(&'static str, f64)],
    max: f64,
}

const TIME: Dimension = Dimension {
    name: "a time",
    example: "seconds, or a string such as \"250ms\"",
    units: &[
        ("ns", 1e-9),
        ("us", 1e-6),
        ("µs", 1e-6),
        ("ms", 1e-3),
        ("s", 1.0),
        ("min", 60.0),
        ("h", 3600.0),
        ("d", 86_400.0),
    ],
    max: 1e9,
};
const LENGTH: Dimension = Dimension {
    name: "a length",
    example: "metres, or a string such as \"1.5km\"",
    units: &[("m", 1.0), ("km", 1e3)],
    max: 1e9,
};
const SPEED: Dimension = Dimension {
    name: "a speed",
    example: "metres a second, or a string such as \"50km/h\"",
    units: &[("m/s", 1.0), ("km/h", 1.0 / 3.6)],
    max: 1e6,
};
const SIZE: Dimension = Dimension {
    name: "a size",
    example: "bytes, or a string such as \"5kB\"",
    units: &[
        ("B", 1.0),
        ("kB", 1e3),
        ("MB", 1e6),
        ("GB", 1e9),
        ("KiB", 1024.0),
        ("MiB", 1048576.0),
    ],
    max: 1e15,
};
const RATE: Dimension = Dimension {
    name: "a bit rate",
    example: "bits a second, or a string such as \"2Mb/s\"",
    units: &[
        ("b/s", 1.0),
        ("kb/s", 1e3),
        ("Mb/s", 1e6),
        ("Gb/s", 1e9),
        ("bps", 1.0),
        ("kbps", 1e3),
        ("Mbps", 1e6),
        ("Gbps", 1e9),
        ("B/s", 8.0),
        ("kB/s", 8e3),
        ("MB/s", 8e6),
    ],
    max: 1e13,
};
const FREQUENCY: Dimension = Dimension {
    name: "a frequency",
    example: "hertz, or a string such as \"914MHz\"",
    units: &[("Hz", 1.0), ("kHz", 1e3), ("MHz", 1e6), ("GHz", 1e9)],
    max: 1e13,
};
const POWER: Dimension = Dimension {
    name: "a power",
    example: "watts, or a string such as \"100mW\"",
    units: &[("W", 1.0), ("mW", 1e-3)],
    max: 1e9,
};
const PROBABILITY: Dimension = Dimension {
    name: "a probability",
    example: "a number from 0 to 1",
    units: &[("%", 0.01)],
    max: 1.0,
};

impl Dimension {
    fn checked<E: de::Error>(&self, value: f64) -> Result<f64, E> {
        let fault = match value {
            _ if !value.is_finite() => format!("must be a finite number, not {value}"),
            ..0.0 => format!("cannot be negative, but is {value:?}"),
            _ if value > self.max => format!("can be at most {}, but is {value:?}", self.max),
            _ => return Ok(value),
        };
        Err(self.error(format_args!("{} {fault}", self.name)))
    }

    fn schema(&self) -> Schema {
        let units = Vec::from_iter(self.units.iter().map(|unit| unit.0)).join("|");
        json_schema!({
            "type": ["number", "string"],
            "minimum": 0,
            "maximum": self.max,
            "pattern": format!(r"^\s*[-+.eE0-9]*[0-9]\s*({units})?\s*$"),
        })
    }

    fn error<E: de::Error>(&self, cause: fmt::Arguments<'_>) -> E {
        E::custom(format_args!("{cause}\ngive {}", self.example))
    }
}

impl de::Visitor<'_> for &Dimension {
    type Value = f64;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", self.name, self.example)
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<f64, E> {
        self.checked(value as f64)
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<f64, E> {
        self.checked(value as f64)
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<f64, E> {
        self.checked(value)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<f64, E> {
        let number = text.trim_end().trim_end_matches(|c: char| !c.is_ascii_digit());
        let unit = text[number.len()..].trim();
        let Ok(value) = number.trim().parse::<f64>() else {
            return Err(self.error(format_args!("{text:?} is not {}", self.name)));
        };
        match self.units.iter().find(|(name, _)| *name == unit) {
            Some((_, factor)) => self.checked(value * factor),
            None if unit.is_empty() => self.checked(value),
            None => {
                let known: Vec<_> = self.units.iter().map(|(name, _)| *name).collect();
                let (name, known) = (self.name, known.join(", "));
                Err(E::custom(format_args!("{unit:?} is no unit of {name}\nuse one of: {known}")))
            }
        }
    }
}

macro_rules! read_as {
    ($type:ident, $dimension:ident, $make:expr) => {
        impl<'de> Deserialize<'de> for $type {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                deserializer.deserialize_any(&$dimension).and_then($make)
            }
        }

        impl JsonSchema for $type {
            fn schema_name() -> Cow<'static, str> {
                stringify!($type).into()
            }

            fn json_schema(_: &mut SchemaGenerator) -> Schema {
                $dimension.schema()
            }
        }
    };
}

macro_rules! quantity {
    ($doc:literal, $type:ident, $dimension:ident) => {
        #[doc = $doc]
        #[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize)]
        pub struct $type(pub f64);
        read_as!($type, $dimension, |value| Ok($type(value)));
    };
}

quantity!("A length in metres.", Metres, LENGTH);
quantity!("A speed in metres a second.", Speed, SPEED);
quantity!("A rate in bits a second.", BitRate, RATE);
quantity!("A frequency in hertz.", Hertz, FREQUENCY);
quantity!("A power in watts.", Watts, POWER);
quantity!("A number from 0 to 1.", Probability, PROBABILITY);

/// A size in bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize)]
pub struct Bytes(pub u64);

read_as!(Bytes, SIZE, |size| match (size - size.round()).abs() < 1e-3 {
    true => Ok(Bytes(size.round() as u64)),
    false => Err(SIZE.error(format_args!("{size} is not a whole number of bytes"))),
});
read_as!(Time, TIME, |secs| Ok(Time::from_secs_f64(secs)));

impl Serialize for Time {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// A range to draw from, written `[low, high]`, or one value that stands for both ends.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Between<T> {
    /// The smallest value.
    pub low: T,
    /// The largest value.
    pub high: T,
}

impl<T: Copy> Between<T> {
    /// The range that holds only `value`.
    pub fn exactly(value: T) -> Self {
        Self { low: value, high: value }
    }
}

impl Between<Time> {
    /// A uniform time in the range.
    pub fn draw(&self, rng: &mut Rng) -> Time {
        self.low + rng.time_below(self.high - self.low)
    }
}

impl<'de, T: Deserialize<'de> + Copy + PartialOrd> Deserialize<'de> for Between<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let read = |value: &toml::Value| match value {
            toml::Value::Integer(number) => T::deserialize((*number).into_deserializer()),
            toml::Value::Float(number) => T::deserialize((*number).into_deserializer()),
            toml::Value::String(text) => T::deserialize(text.as_str().into_deserializer()),
            _ => Err(de::Error::custom("this is not a range\nwrite one value, or [low, high]")),
        };
        let value = toml::Value::deserialize(deserializer)?;
        let (low, high) = match value.as_array().map(Vec::as_slice) {
            Some([low, high]) => (read(low)?, read(high)?),
            _ => (read(&value)?, read(&value)?),
        };
        if low > high {
            return Err(de::Error::custom("the range runs backwards\nwrite it as [low, high]"));
        }
        Ok(Self { low, high })
    }
}

impl<T: JsonSchema> JsonSchema for Between<T> {
    fn schema_name() -> Cow<'static, str> {
        format!("Between{}", T::schema_name()).into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({ "anyOf": [T::json_schema(generator), <[T; 2]>::json_schema(generator)] })
    }
}

/// A string with a unit of any quantity, as its number in the base unit and that unit's name.
pub fn in_base_unit(text: &str) -> Option<(f64, &'static str)> {
    let ends_in_unit = text.trim_end().ends_with(|c: char| !c.is_ascii_digit());
    let read = |dimension: &Dimension| {
        let value = de::Visitor::visit_str::<de::value::Error>(dimension, text).ok()?;
        let base = dimension.units.iter().find(|unit| unit.1 == 1.0);
        Some((value, base.map_or("", |unit| unit.0)))
    };
    let all = [TIME, LENGTH, SPEED, SIZE, RATE, FREQUENCY, POWER, PROBABILITY];
    all.iter().filter(|_| ends_in_unit).find_map(read)
}

/// Spans of time, each as `[start, end]`, in order and without overlaps.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(try_from = "Vec<[Time; 2]>")]
pub struct Spans(pub Vec<[Time; 2]>);

impl TryFrom<Vec<[Time; 2]>> for Spans {
    type Error = &'static str;

    fn try_from(spans: Vec<[Time; 2]>) -> Result<Self, Self::Error> {
        match spans.as_flattened().is_sorted() {
            true => Ok(Self(spans)),
            false => Err(
                "the times run backwards\ngive [start, end] pairs in order, as in [[0, 100], [500, 900]]",
            ),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::params::{Invalid, read};

    fn parse<T: de::DeserializeOwned>(text: &str) -> Result<T, Invalid> {
        read(&text.parse().unwrap())
    }

    #[test]
    fn units_scale_by_powers_of_ten() {
        assert_eq!(parse("'2Mb/s'"), Ok(BitRate(2e6)));
        assert_eq!(parse("'250 kB/s'"), Ok(BitRate(2e6)));
        assert_eq!(parse("'5MB'"), Ok(Bytes(5_000_000)));
        assert_eq!(parse("'30min'"), Ok(Time::from_secs(1800)));
        assert_eq!(parse("'1e-3s'"), Ok(Time::from_millis(1)));
        assert_eq!(parse("0.25"), Ok(Time::from_millis(250)));
        assert_eq!(parse("'1.5km'"), Ok(Metres(1500.0)));
        assert_eq!(parse("[1, '72km/h']"), Ok(Between { low: Speed(1.0), high: Speed(20.0) }));
    }

    #[test]
    fn nonsense_is_refused() {
        for bad in ["nan", "inf", "-1", "'-1s'", "'NaN'", "'5 parsecs'", "'1,5s'", "'5m'", "1e99"] {
            assert!(parse::<Time>(bad).is_err(), "{bad}");
        }
        assert!(parse::<Bytes>("1.5").is_err());
        assert!(parse::<Probability>("1.01").is_err());
        for bad in ["[2, 1]", "[1, 2, 3]", "[]", "[-1, 2]"] {
            assert!(parse::<Between<Speed>>(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn a_written_time_reads_back() {
        for nanos in [0, 7, 25_000, 2_500_000, 5_600_000_000, 123_456_789_012] {
            let time = Time::from_nanos(nanos);
            assert_eq!(parse(&format!("'{time}'")), Ok(time));
        }
    }
}
