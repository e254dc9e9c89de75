//! Expressions. They are evaluated as they are parsed, and a branch that is not taken is only parsed.

use std::cmp::Ordering;

use super::number::{Number, truth, whole};
use super::parse::{Parser, Part};
use super::{Host, Outcome, Tcl, Value, fault, split};

/// Each with how tightly it binds. One that starts like another comes before it.
const OPERATORS: [(&str, u8); 23] = [
    ("**", 12),
    ("*", 11),
    ("/", 11),
    ("%", 11),
    ("+", 10),
    ("-", 10),
    ("<<", 9),
    (">>", 9),
    ("<=", 8),
    (">=", 8),
    ("<", 8),
    (">", 8),
    ("==", 7),
    ("!=", 7),
    ("eq", 7),
    ("ne", 7),
    ("in", 7),
    ("ni", 7),
    ("&&", 2),
    ("||", 1),
    ("&", 5),
    ("^", 4),
    ("|", 3),
];

/// `rand()` is Park and Miller's minimal standard generator.
const MODULUS: i64 = 0x7fff_ffff;

pub(super) fn first_random(seed: i64) -> i64 {
    // Tcl's way out of the two states from which the generator never moves.
    match seed & MODULUS {
        stuck @ (0 | MODULUS) => stuck ^ 123_459_876,
        state => state,
    }
}

impl<H: Host> Tcl<H> {
    pub(super) fn expression(&mut self, text: &Value) -> Outcome {
        self.spend(4 + text.len() / 8)?;
        let mut parser = Parser::new(text);
        let value = self.choice(&mut parser, true)?;
        if parser.peek().is_some() {
            return malformed(&parser);
        }
        Ok(Number::parse(&value).map_or(value, Value::of))
    }

    pub(super) fn holds(&mut self, condition: &Value) -> Outcome<bool> {
        truth(&self.expression(condition)?)
    }

    fn choice(&mut self, parser: &mut Parser<'_>, is_live: bool) -> Outcome {
        let first = self.operation(parser, 0, is_live)?;
        if !parser.eat("?") {
            return Ok(first);
        }
        let holds = is_live && truth(&first)?;
        let yes = self.nested(|tcl| tcl.choice(parser, holds))?;
        if !parser.eat(":") {
            return malformed(parser);
        }
        let no = self.nested(|tcl| tcl.choice(parser, is_live && !holds))?;
        Ok(if holds { yes } else { no })
    }

    /// Operands that are joined by operators which bind more tightly than `least`.
    fn operation(&mut self, parser: &mut Parser<'_>, least: u8, is_live: bool) -> Outcome {
        let mut left = self.nested(|tcl| tcl.operand(parser, is_live))?;
        loop {
            parser.skip("\n");
            let next = OPERATORS.iter().find(|(sign, _)| parser.rest().starts_with(sign));
            let Some(&(sign, binding)) = next.filter(|(_, binding)| *binding > least) else {
                return Ok(left);
            };
            parser.eat(sign);
            let is_settled = is_live && binding <= 2 && truth(&left)? == (sign == "||");
            let (binding, is_needed) = (binding - u8::from(sign == "**"), is_live && !is_settled);
            let right = self.nested(|tcl| tcl.operation(parser, binding, is_needed))?;
            if is_settled {
                left = Value::truth(sign == "||");
            } else if is_live
                && sign == "/"
                && self.host.has_stand_ins()
                && truth(&right).is_ok_and(|is| !is)
            {
                left = Value::of(0);
            } else if is_live {
                left = combine(&left, sign, &right)?;
            }
        }
    }

    fn operand(&mut self, parser: &mut Parser<'_>, is_live: bool) -> Outcome {
        parser.skip("\n");
        if let Some(sign) = ["-", "+", "!", "~"].into_iter().find(|sign| parser.eat(sign)) {
            let value = self.nested(|tcl| tcl.operand(parser, is_live))?;
            return match sign {
                _ if !is_live => Ok(value),
                "!" => Ok(Value::truth(!truth(&value)?)),
                "~" => Ok(Value::of(!whole(&value)?)),
                _ => combine("0", sign, &value),
            };
        } else if parser.eat("(") {
            let value = self.choice(parser, is_live)?;
            return if parser.eat(")") { Ok(value) } else { malformed(parser) };
        }
        let word = match parser.peek() {
            Some('"') => parser.quoted()?,
            Some('{') => vec![Part::Text(parser.braced()?)],
            _ => match parser.substitution()? {
                Some(part) => vec![part],
                None => return self.bare_word(parser, is_live),
            },
        };
        if is_live { self.substitute(&word) } else { Ok(Value::default()) }
    }

    /// A number, a truth, or the call of a function.
    fn bare_word(&mut self, parser: &mut Parser<'_>, is_live: bool) -> Outcome {
        let (start, belongs) =
            (parser.at, |letter: char| letter.is_ascii_alphanumeric() || letter == '.');
        let mut word = parser.take_while(belongs).to_owned();
        if word.strip_suffix(['e', 'E']).is_some_and(|digits| digits.parse::<f64>().is_ok()) {
            word.extend(["+", "-"].into_iter().find(|sign| parser.eat(sign)));
            word += parser.take_while(belongs);
        }
        parser.skip("\n");
        if truth(&word).is_ok() {
            return Ok(Value::of(word));
        } else if !parser.eat("(") {
            parser.at = start;
            return malformed(parser);
        }
        parser.skip("\n");
        let mut arguments = Vec::new();
        while !parser.eat(")") {
            if !arguments.is_empty() && !parser.eat(",") {
                return malformed(parser);
            }
            arguments.push(self.choice(parser, is_live)?);
        }
        if !is_live {
            return Ok(Value::default());
        }
        let numbers =
            arguments.iter().map(|text| Number::read(text)).collect::<Outcome<Vec<_>>>()?;
        checked(self.function(&word, &numbers)?)
    }

    fn function(&mut self, name: &str, arguments: &[Number]) -> Outcome<Number> {
        let reals = Vec::from_iter(arguments.iter().map(|number| number.real()));
        let by_size = |a: &&Number, b: &&Number| a.real().total_cmp(&b.real());
        Ok(Number::Real(match (name, arguments, &reals[..]) {
            ("int" | "wide" | "entier" | "round", &[number @ Number::Whole(_)], _) => {
                return Ok(number);
            }
            ("int" | "wide" | "entier", _, [x]) => return Ok(Number::Whole(*x as i64)),
            ("round", _, [x]) => return Ok(Number::Whole(x.round() as i64)),
            ("abs", [Number::Whole(whole)], _) => return Ok(Number::Whole(whole.saturating_abs())),
            ("min", [first, ..], _) => {
                return Ok(*arguments.iter().min_by(by_size).unwrap_or(first));
            }
            ("max", [first, ..], _) => {
                return Ok(*arguments.iter().max_by(by_size).unwrap_or(first));
            }
            ("srand", [seed], _) => {
                (self.random, self.is_seeded) = (first_random(seed.whole()?), true);
                return self.function("rand", &[]);
            }
            ("rand", [], _) => {
                self.has_drawn |= !self.is_seeded;
                self.random = self.random * 16807 % MODULUS;
                self.random as f64 * (1.0 / MODULUS as f64)
            }
            ("double", _, &[x]) => x,
            ("abs", _, &[x]) => x.abs(),
            ("ceil", _, &[x]) => x.ceil(),
            ("floor", _, &[x]) => x.floor(),
            ("sqrt", _, &[x]) => x.sqrt(),
            ("exp", _, &[x]) => libm::exp(x),
            ("log", _, &[x]) => libm::log(x),
            ("log10", _, &[x]) => libm::log10(x),
            ("sin", _, &[x]) => libm::sin(x),
            ("cos", _, &[x]) => libm::cos(x),
            ("tan", _, &[x]) => libm::tan(x),
            ("asin", _, &[x]) => libm::asin(x),
            ("acos", _, &[x]) => libm::acos(x),
            ("atan", _, &[x]) => libm::atan(x),
            ("atan2", _, &[y, x]) => libm::atan2(y, x),
            ("pow", _, &[x, y]) => libm::pow(x, y),
            ("hypot", _, &[x, y]) => libm::hypot(x, y),
            ("fmod", _, &[x, y]) => x % y,
            _ => {
                let cause = format!("there is no function `{name}` with {} arguments", reals.len());
                return fault(cause, "check its name and its arguments");
            }
        }))
    }
}

fn malformed<T>(parser: &Parser<'_>) -> Outcome<T> {
    let cause = match parser.rest().lines().next() {
        Some(rest) => format!("the expression makes no sense from `{rest}` on"),
        None => "the expression is cut off".to_owned(),
    };
    fault(cause, "look for a missing `$`, operator or bracket")
}

fn checked(number: Number) -> Outcome {
    match number.real().is_finite() {
        true => Ok(Value::of(number)),
        false => fault(
            "the result is not a finite number",
            "look for a division by 0, or the root or logarithm of a negative number",
        ),
    }
}

fn combine(left: &str, sign: &str, right: &str) -> Outcome {
    let order = || match (Number::parse(left), Number::parse(right)) {
        (Some(Number::Whole(a)), Some(Number::Whole(b))) => a.cmp(&b),
        (Some(a), Some(b)) => a.real().partial_cmp(&b.real()).unwrap_or(Ordering::Equal),
        _ => left.cmp(right),
    };
    Ok(Value::truth(match sign {
        "&&" | "||" => truth(right)?,
        "eq" | "ne" => (left == right) == (sign == "eq"),
        "in" | "ni" => split(right)?.iter().any(|item| &**item == left) == (sign == "in"),
        "==" | "!=" => order().is_eq() == (sign == "=="),
        "<" | ">=" => order().is_lt() == (sign == "<"),
        ">" | "<=" => order().is_gt() == (sign == ">"),
        _ => return checked(calculate(Number::read(left)?, sign, Number::read(right)?)?),
    }))
}

fn calculate(left: Number, sign: &str, right: Number) -> Outcome<Number> {
    if !matches!((left, right), (Number::Whole(_), Number::Whole(_))) {
        let (a, b) = (left.real(), right.real());
        match sign {
            "+" => return Ok(Number::Real(a + b)),
            "-" => return Ok(Number::Real(a - b)),
            "*" => return Ok(Number::Real(a * b)),
            "/" => return Ok(Number::Real(a / b)),
            "**" => return Ok(Number::Real(libm::pow(a, b))),
            _ => {}
        }
    }
    let (a, b) = (i128::from(left.whole()?), i128::from(right.whole()?));
    // Tcl rounds a quotient down.
    let quotient =
        || a.checked_div(b).map(|near| near - i128::from(a % b != 0 && (a < 0) != (b < 0)));
    let bits = u32::try_from(b).ok().filter(|&bits| bits < 64);
    let result = match sign {
        "+" => Some(a + b),
        "-" => Some(a - b),
        "*" => Some(a * b),
        "/" => quotient(),
        "%" => quotient().map(|quotient| a - quotient * b),
        "**" => u32::try_from(b).ok().and_then(|power| a.checked_pow(power)),
        "<<" => bits.map(|bits| a << bits),
        ">>" => bits.map(|bits| a >> bits),
        "&" => Some(a & b),
        "^" => Some(a ^ b),
        _ => Some(a | b),
    };
    match result.and_then(|result| i64::try_from(result).ok()) {
        Some(result) => Ok(Number::Whole(result)),
        None => fault(
            format!("{a} {sign} {b} has no whole value of 64 bits"),
            "look for a division by 0, or a number that keeps growing",
        ),
    }
}
