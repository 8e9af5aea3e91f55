"""Which side of each surface a solution is on, or the share of each where it slides along one (Filippov, 1988)."""

import numpy as np

SLIDING = None
HAIR = 1e-10  # of what a surface compares: how far past it a solution goes before it has crossed


class Sides:
    """`z` is the cells and then the totals. A gap is the greater side of a comparison less the lesser."""

    def __init__(self, equations, z):
        self.equations, self.count = equations, len(equations.names)
        self.settings = {}  # what events have set
        self.met = set()  # the equalities that hold for this instant
        compared = self._compared(equations.scope(0, z[: self.count]))
        self.above = [bool(greater > lesser) for greater, lesser in compared]
        self.scales = np.abs(compared).max(axis=1)  # no model starts with both sides at 0

    def changed(self, t, z):
        """All that the equations need beside the cells."""
        return self._changed(z, self._shares(t, z))

    def scope(self, t, z):
        return self._scope(t, z, self._shares(t, z))

    def gaps(self, t, z):
        return self._gaps(self.scope(t, z))

    def margins(self, t, z):
        """For each surface a number about 1 in size, which is positive until its side has to change."""
        shares = self._shares(t, z)
        gaps = self._gaps(self._scope(t, z, shares)) / self.scales
        return np.array(
            [
                min(share, 1 - share) if above is SLIDING else gap if above else -gap
                for above, share, gap in zip(self.above, shares, gaps, strict=True)
            ]
        )

    def cross(self, k, t, z):
        """The margin of this surface has run out."""
        before = self.gaps(t, z)
        if self.above[k] is SLIDING:
            self.above[k] = bool(self._shares(t, z)[k] > 0.5)
        else:
            self.above[k] = SLIDING if self._attracts(k, t, z) else not self.above[k]
        if self.equations.relations[k] == "==":
            self.met.add(k)
        self.follow_jump(before, t, z)

    def follow_jump(self, before, t, z):
        """A surface whose gap has jumped from what it was before is judged anew, and so is each slide."""
        for _ in range(len(self.above) + 1):
            was, shares, gaps = list(self.above), self._shares(t, z), self.gaps(t, z)
            for k, (gap, share) in enumerate(zip(gaps, shares, strict=True)):
                if abs(gap - before[k]) > HAIR * self.scales[k]:
                    self.above[k] = bool(gap > 0)
                elif self.above[k] is SLIDING and not 0 <= share <= 1:
                    self.above[k] = bool(share > 1)
            if self.above == was:
                return
            before = gaps

    def _attracts(self, k, t, z):
        shares = self._shares(t, z)
        below, above = (self._drifts(t, z, [*shares[:k], side, *shares[k + 1 :]])[k] for side in (0, 1))
        return above < 0 < below

    def _shares(self, t, z):
        """Those of the slides keep their gaps at 0. No rate has a product of two, so the equations are linear."""
        shares = [
            float(k in self.met if relation == "==" else bool(above))
            for k, (relation, above) in enumerate(zip(self.equations.relations, self.above, strict=True))
        ]
        if sliding := [k for k, above in enumerate(self.above) if above is SLIDING]:
            without = self._drifts(t, z, shares)[sliding]
            effects = [self._drifts(t, z, [*shares[:k], 1, *shares[k + 1 :]])[sliding] - without for k in sliding]
            for k, share in zip(sliding, np.linalg.solve(np.transpose(effects), -without).tolist(), strict=True):
                shares[k] = share
        return shares

    def _drifts(self, t, z, shares):
        """How the gaps change in a short while. It is exact for those that can slide, which are linear in the state."""
        now = self._scope(t, z, shares)
        later = self._scope(t, z + self.equations.spec.day / 100 * self.equations.slopes(now), shares)
        return (self._gaps(later) - self._gaps(now)) / self.scales

    def _changed(self, z, shares):
        changed = self.settings | dict(zip(self.equations.totals, z[self.count :].tolist(), strict=True))
        return changed | {f"side__{k}": share for k, share in enumerate(shares)}

    def _scope(self, t, z, shares):
        return self.equations.scope(t, z[: self.count], self._changed(z, shares))

    def _compared(self, scope):
        return np.reshape([scope[f"compared__{k}"] for k in range(len(self.equations.relations))], (-1, 2))

    def _gaps(self, scope):
        return self._compared(scope) @ [1.0, -1.0]
