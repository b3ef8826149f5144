"""What only saved curves of an earlier format need, to keep giving the same answers."""

import numpy as np

from cttH.common.arrays import Floats
from cttH.metamodel.allowances import Mesh
from cttH.metamodel.estimate import Estimate
from cttH.metamodel.variance import variance_shares


def as_in_version_1(
    estimate: Estimate, bends: Mesh, freedom: Floats, throughput: Floats, q: Floats
) -> Estimate:
    """The estimate with the further variance of format 1, for estimated weights and for kinks."""
    shares = variance_shares(estimate.by_point)
    weights = 1 + 4 * (shares * (1 - shares)) @ (1 / freedom)
    part = np.interp(throughput, bends.throughputs, np.arange(len(bends.values))) % 1
    kinks = 4 * part * (1 - part) * bends(throughput, q)
    return Estimate(
        estimate.value, estimate.by_point * weights[:, None], estimate.systematic + kinks**2
    )
