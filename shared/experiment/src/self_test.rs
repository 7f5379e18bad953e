//! A few small studies, by which a machine shows that it computes the same bits as any other.

use sha2::{Digest, Sha256};
use sinodal_config::{Bundle, Diagnostic};
use sinodal_model::Simd;

use crate::detail::Run;
use crate::experiment::conduct;
use crate::kinds::fit::FitFindings;
use crate::study::Study;
use crate::work::batch::Halt;
use crate::work::nested::Inline;
use crate::work::placement::Placement;
use crate::work::watch::Watch;

const FUNCTIONS: &str = r#"
[model]
kind = "formula"
[model.outputs]
exponential = "exp(a) + tanh(a) * cosh(a)"
logarithm = "log(b) + log10(b) * sqrt(b)"
power = "b^a"
circular = "sin(b) * cos(a) + atan(a) * tan(b)"
tiny = "exp(a) * 1e-310"
[parameters]
a = { distribution = "normal", mean = 0, sd = 3 }
b = { min = 1e-3, max = 1e3, scale = "log" }
[experiment]
kind = "sweep"
design = "random"
samples = 32
"#;

const ODE: &str = r#"
[model]
kind = "ode"
end = 0.25
states.x = { initial = 1, rate = "a * x - x * y" }
states.y = { initial = 2, rate = "x * y - y" }
[parameters]
a = { min = 1, max = 2 }
[experiment]
kind = "sweep"
design = "lhs"
samples = 16
"#;

const FIT: &str = r#"
[model]
kind = "map"
states.y = { initial = "a", next = "y * exp(-k)" }
[parameters]
a = { start = 2 }
k = { start = 1 }
[data]
truth = { a = 3, k = 0.5 }
times = [0, 1, 2, 3]
noise = { kind = "normal", level = 0.1 }
[experiment]
kind = "fit"
method = "lm"
starts = 1
max_evaluations = 8
"#;

/// Each with its overrides. Releases of one numerics version work together, so only a new one may change these.
const STUDIES: [(&str, &[&str]); 4] =
    [(FUNCTIONS, &[]), (ODE, &["model.solver='explicit'"]), (ODE, &["model.solver='stiff'"]), (FIT, &[])];

/// A digest of what this build computes on this processor. It takes milliseconds.
pub fn self_test(simd: Simd) -> Vec<u8> {
    let mut digest = Sha256::new();
    for (text, overrides) in STUDIES {
        // As text, the numbers also try the formatting by which a program is given its parameters.
        match numbers_of(text, overrides, simd) {
            Ok(numbers) => digest.update(serde_json::Value::from(numbers).to_string()),
            Err(failure) => digest.update(failure.to_string()),
        }
    }
    digest.finalize().to_vec()
}

/// The study's rows, and a fit's standard errors.
fn numbers_of(text: &str, overrides: &[&str], simd: Simd) -> Result<Vec<f64>, Halt> {
    let entry = "self-test.toml".to_owned();
    let files = [(entry.clone(), text.as_bytes().into())].into();
    let bundle = Bundle { entry, files, overrides: overrides.iter().map(|&text| text.to_owned()).collect() };
    let study =
        Study::from_bundle(&bundle, simd).map_err(|problems| Halt::Failed(Diagnostic::list(&problems)))?;
    let watch = Watch::default();
    let mut cluster = Inline::new(&study, &watch);
    let findings = conduct(&study, Placement::Starts, &mut cluster)?;
    let mut numbers = Vec::new();
    Run { study: &study, findings: &findings }.for_each_row(&mut cluster, &mut |row| {
        numbers.extend(row.parameters.iter().chain(row.responses));
        Ok(())
    })?;
    if let Some(fit) = findings.detail_as::<FitFindings>() {
        numbers.extend(fit.uncertainty.standard_errors.iter().flatten());
    }
    Ok(numbers)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::NUMERICS_VERSION;

    #[test]
    fn every_study_gives_all_its_numbers() {
        for ((text, overrides), count) in STUDIES.into_iter().zip([32 * 7, 16 * 3, 16 * 3, 5]) {
            let numbers = numbers_of(text, overrides, Simd::Auto).unwrap();
            assert_eq!(numbers.iter().filter(|number| number.is_finite()).count(), count, "{text}");
        }
    }

    #[test]
    fn the_digest_stands_for_the_numerics_version_with_or_without_simd() {
        for simd in [Simd::Auto, Simd::Off] {
            let digest: String = self_test(simd).iter().map(|byte| format!("{byte:02x}")).collect();
            assert_eq!(
                (NUMERICS_VERSION, digest.as_str()),
                (6, "191d25f92fa6909a9b64be7f356448ddfb13ab2a294b83d8c1cb89e5349647e6")
            );
        }
    }
}
