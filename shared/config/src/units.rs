//! What a study's numbers are measured in. Only the report reads it, so no answer depends on it.

use std::collections::BTreeMap;

use chrono::{DateTime, NaiveTime};

const TIME: &str = "time";

#[derive(Clone, Debug, Default)]
pub struct Units {
    by_name: BTreeMap<String, String>,
    /// Where the data file gives its times as dates.
    pub dating: Option<Dating>,
}

/// How the model's time and the calendar meet.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dating {
    /// Since 1970 began.
    pub seconds_at_zero: f64,
    pub seconds_per_unit: f64,
}

impl Dating {
    pub fn seconds_at(self, time: f64) -> f64 {
        self.seconds_at_zero + time * self.seconds_per_unit
    }

    pub fn time_at(self, seconds: f64) -> f64 {
        (seconds - self.seconds_at_zero) / self.seconds_per_unit
    }

    /// As `2020-04-03`, with the time of day unless it is midnight.
    fn date_at(self, time: f64) -> Option<String> {
        let seconds = Some(self.seconds_at(time)).filter(|seconds| seconds.is_finite())?;
        let moment = DateTime::from_timestamp(seconds.round() as i64, 0)?.naive_utc();
        Some(if moment.time() == NaiveTime::MIN { moment.date().to_string() } else { moment.to_string() })
    }
}

impl Units {
    /// An empty unit says that the quantity has none.
    pub fn set(&mut self, name: &str, unit: &str) {
        self.by_name.insert(Units::declared_name(name).to_owned(), unit.trim().to_owned());
    }

    pub fn set_unless_known(&mut self, name: &str, unit: &str) {
        if !self.by_name.contains_key(Units::declared_name(name)) {
            self.set(name, unit);
        }
    }

    /// The `y` of the series `y[control]@2.5`. Expressions call the time `t`, and tables call it `time`.
    pub fn declared_name(series: &str) -> &str {
        match series.split(['[', '@']).next().unwrap_or(series) {
            "t" => TIME,
            name => name,
        }
    }

    pub fn of(&self, series: &str) -> Option<&str> {
        self.by_name.get(Units::declared_name(series)).map(String::as_str).filter(|unit| !unit.is_empty())
    }

    pub fn dating_of(&self, name: &str) -> Option<Dating> {
        self.dating.filter(|_| Units::declared_name(name) == TIME)
    }

    /// With the time of `y@2.5` as a date, where the data have dates.
    pub fn dated(&self, series: &str) -> String {
        let with_date = || {
            let (output, time) = series.rsplit_once('@')?;
            Some(format!("{output} on {}", self.dating?.date_at(time.parse().ok()?)?))
        };
        with_date().unwrap_or_else(|| series.to_owned())
    }

    /// For a sentence, as `y at time 2.5`.
    pub fn spoken(&self, series: &str) -> String {
        let dated = self.dated(series);
        match dated.rsplit_once('@').filter(|(_, time)| time.parse::<f64>().is_ok()) {
            Some((output, "inf")) => format!("{output} at steady state"),
            Some((output, time)) => format!("{output} at time {}", self.measure(time, TIME)),
            None => dated,
        }
    }

    /// For an axis or a row of a table, as `conc (mg/L)`.
    pub fn label(&self, series: &str) -> String {
        self.label_as(&self.dated(series), series)
    }

    /// Other `words` with the unit of a series, as `observed (mg/L)`.
    pub fn label_as(&self, words: &str, series: &str) -> String {
        self.of(series).map_or(words.to_owned(), |unit| format!("{words} ({unit})"))
    }

    /// For a sentence, as `2.5 mg/L` or `0.3 /h`.
    pub fn measure(&self, number: &str, series: &str) -> String {
        match self.of(series) {
            None => number.to_owned(),
            Some(unit) if unit.starts_with("1/") => format!("{number} {}", &unit[1..]),
            Some(unit) => format!("{number} {unit}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_series_has_the_unit_of_its_quantity_and_the_date_of_its_time() {
        let mut units = Units::default();
        units.set("conc", "mg/L");
        units.set_unless_known("conc", "g");
        units.set("t", "h");
        assert_eq!(units.label("conc[7]@2.5"), "conc[7]@2.5 (mg/L)");
        assert_eq!([units.label("time"), units.label("k")], ["time (h)", "k"]);
        assert_eq!(units.spoken("conc[a@b]@2.5"), "conc[a@b] at time 2.5 h");

        // 2020-02-20, in a leap year.
        units.dating = Some(Dating { seconds_at_zero: 1_582_156_800.0, seconds_per_unit: 86_400.0 });
        assert_eq!(units.label("conc@10"), "conc on 2020-03-01 (mg/L)");
        assert_eq!(units.dated("conc@9.5"), "conc on 2020-02-29 12:00:00");
        assert_eq!(units.dated("conc@inf"), "conc@inf");
    }
}
