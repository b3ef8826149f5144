"""`ctth check`."""

import inspect
from dataclasses import asdict, replace

from cttH.cli import options
from cttH.cli.output import print_json, print_text, say, warn
from cttH.cli.process import ending_cleanly, output_kept_clean
from cttH.common.errors import InputError


def check(
    path: options.DesignPath, data: options.Data = None, as_json: options.Json = False
) -> None:
    """Try a design with a few short runs, and say how long its study would take."""
    from cttH.designs.design import Design, read_design
    from cttH.files.toml import blaming
    from cttH.studies import checking

    with output_kept_clean(), ending_cleanly(None), blaming(path):
        design = read_design(path, data)
        if not isinstance(design, Design):
            raise InputError("A [transport] design has no study to check. Use ctth run.")
        design = design.at_one_mix()
        known = inspect.signature(checking.check).parameters
        settings = {name: value for name, value in design.settings.items() if name in known}
        found = checking.check(design.simulate, **settings)
    if as_json:
        print_json(asdict(found))
    else:
        print_text(repr(replace(found, warnings=[])))
    if "mix" in design.settings:
        say("These figures are for the central mix. The whole surface takes several times as long.")
    warn(found.warnings)
