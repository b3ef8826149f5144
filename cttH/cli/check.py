"""`ctth check`."""

import inspect
from dataclasses import asdict, replace

from cttH.cli import options
from cttH.cli.output import print_json, print_readings, print_text, say, warn
from cttH.cli.process import ending_cleanly, output_kept_clean
from cttH.cli.sources import Source, taking_a_source
from cttH.common.errors import InputError


@taking_a_source
def check(source: Source, as_json: options.Json = False) -> None:
    """Try a design with a few short runs, and say how long its study would take."""
    from cttH.answers.findings import Origin
    from cttH.designs.design import Design
    from cttH.files.toml import blaming
    from cttH.studies import checking, factories

    with output_kept_clean(), ending_cleanly(None), blaming(source.path):
        design = source.read()
        if not isinstance(design, Design):
            raise InputError("A [transport] design has no study to check. Use ctth run.")
        design = design.at_one_mix()
        known = inspect.signature(checking.check).parameters
        settings = {name: value for name, value in design.settings.items() if name in known}
        found = checking.check(design.simulate, **settings)
    origin = factories.described(Origin(), design.simulate)
    if origin.simulated:
        own = factories.warnings_about(design.simulate, "mix" not in design.settings)
        found = replace(found, warnings=list(dict.fromkeys(own + found.warnings)))
    if as_json:
        print_json(asdict(found) | ({"reading": origin.reading} if origin.reading else {}))
    else:
        print_text(found._summary())
        print_readings(origin)
    if "mix" in design.settings:
        say("These figures are for the central mix. The whole surface takes several times as long.")
    warn(found.warnings)
