"""A spec with its implied bands written out, as `remez expand` prints it."""

from dataclasses import replace

from remezcli.model.region import Limit, Region, Role
from remezcli.model.symmetry import Symmetry
from remezcli.spec.model import Spec, Transition
from remezcli.spec.resolve import is_relative, resolve


def transitions_can_be_bands(spec: Spec) -> bool:
    """Tell whether the transition bands' bounds, written as ordinary bands, would design the same filter.

    A cap touches its neighbours, which a band of another gain may not. A Nyquist filter has no band across its
    cutoff, a minimum-phase one has no negative gain, and integers are searched for under those bounds as constraints.
    """
    structure = spec.structure
    if spec.quantize or spec.pulse or any(region.role is Role.CAP for region in resolve(spec).regions()):
        return False
    return structure.symmetry is not Symmetry.NONE and structure.nyquist_factor is None


def expanded(spec: Spec, delta: float = 1.0) -> Spec:
    """Write out the implied bands, for a design whose weighted error is `delta`."""
    target = resolve(spec)
    if target.transition_rule.constraint == "none" or not transitions_can_be_bands(spec):
        return replace(spec, bands=tuple(_band(spec, region) for region in target.bands))
    bands = tuple(_band(spec, region) for region in target.regions(delta))
    return replace(spec, bands=bands, transition=Transition())


def _band(spec: Spec, region: Region) -> Region:
    limit, weight = region.limit, region.weight
    if region.is_transition and is_relative(spec.structure, region.gain):  # as a band, its error will be relative
        size = abs(region.flat_gain or 1.0)
        limit = Limit(limit.deviation / size, relative=True) if limit else None
        weight = (weight[0] * size, weight[1] * size) if weight else None
    delay = None if region.delay == spec.delay else region.delay
    given = region._replace(role=Role.GIVEN, title=region.name or region.place.label, image_weight=None)
    return given._replace(limit=limit, weight=weight, delay=delay)
