"""`--sampler-seed`: a seed gives other draws on another machine, so no test may pass by luck.

Only fits in pytest's own process are shifted.
"""

import pytest

# Far enough apart that one test's shifted seed is never another's.
STRIDE = 1_000_003


def offsets(text):
    first, _, last = text.partition("-")
    if not (chosen := range(int(first), int(last or first) + 1)):
        raise ValueError(text)
    return chosen


class SeedSweep:
    """Runs every test under the first offset, and those that sampled under each of the others."""

    def __init__(self, chosen):
        from models.sampling import sampler

        self.chosen, self.offset = chosen, chosen[0]
        self.fits, self.sampling_fixtures = 0, set()
        begin = sampler.Run.__init__

        def shifted(run, density, plan, seed, *others, **named):
            self.fits += 1
            begin(run, density, plan, seed + STRIDE * self.offset, *others, **named)

        sampler.Run.__init__ = shifted

    @pytest.hookimpl(wrapper=True)
    def pytest_fixture_setup(self, fixturedef):
        before = self.fits
        try:
            return (yield)
        finally:
            if self.fits > before:
                self.sampling_fixtures.add(fixturedef.argname)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(self):
        report = yield
        report.nodeid += f"@seed{self.offset}"
        return report

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session):
        if len(self.chosen) == 1 or session.testsfailed or session.config.option.collectonly:
            return None
        items = self._run(session, session.items)
        session.testscollected += len(items) * (len(self.chosen) - 1)
        for offset in self.chosen[1:]:
            self.offset = offset
            self._run(session, items)
        return True

    def _run(self, session, items):
        """The tests that sampled. The last has no successor, so every fixture is made anew."""
        sampled = []
        for item, following in zip(items, [*items[1:], None], strict=False):
            before = self.fits
            item.ihook.pytest_runtest_protocol(item=item, nextitem=following)
            if stop := session.shouldfail or session.shouldstop:
                raise session.Failed(stop)
            if self.fits > before or self.sampling_fixtures & set(item.fixturenames):
                sampled.append(item)
        return sampled
