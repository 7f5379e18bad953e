"""Tries `sinodal schema` on good and bad studies. Usage: study_schema.py SINODAL"""

import json
import re
import subprocess
import sys
from pathlib import Path

import tomllib
from jsonschema import Draft7Validator

ROOT = Path(__file__).parent.parent
# Each is refused, and accepted once its mistake is mended.
MISTAKES = [
    ("experiment.strats = 4", "strats", "starts"),
    ("experiment.starts = 'four'", "'four'", "1e3"),
    ("experiment.method = ['ga', 'ml']", "ml", "lm"),
    ("model = { kind = 'oed' }", "oed", "ode"),
    ("model = { kind = 'ode', timeout = '1s' }", "'ode'", "'command'"),
    ("model.states.x = { initial = 1, rat = 'x' }", "rat", "rate"),
    ("model.wells.w = { at = [1], pumping = 2 }", "[1]", "[1, 2]"),
    ("model.land.town.difusion = 900", "difusion", "diffusion"),
    ("parameters.k = { min = '0' }", "'0'", "0"),
    ("data.date_order = 'ydm'", "ydm", "dmy"),
    ("methods.es.parent = 10", "parent", "parents"),
    ("methods.ga.genes = 1", "1", "'binary'"),
]


def good_studies() -> list[tuple[Path, str]]:
    studies = [(path, path.read_text()) for path in sorted(ROOT.glob("examples/*/*.toml"))]
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]:
        studies += [(page, text) for text in re.findall(r"```toml\n(.*?)```", page.read_text(), re.DOTALL)]
    return studies


def main() -> None:
    schema = json.loads(subprocess.check_output([sys.argv[1], "schema"]))
    Draft7Validator.check_schema(schema)

    def errors(text: str) -> list[str]:
        # Editors give TOML's dates to a schema as text.
        study = json.loads(json.dumps(tomllib.loads(text), default=str))
        return [error.message for error in Draft7Validator(schema).iter_errors(study)]

    studies = good_studies()
    assert studies, "no study was found"
    for path, text in studies:
        assert not errors(text), f"{path}: {errors(text)}"
    for text, wrong, right in MISTAKES:
        assert errors(text), f"accepted: {text}"
        assert not errors(text.replace(wrong, right)), f"refused though mended: {text}"
    print(f"{len(studies)} studies are accepted, and {len(MISTAKES)} mistakes refused")


if __name__ == "__main__":
    main()
