"""A HiGHS that leaves no trace in the program that calls the library."""

import highspy


class GuestHighs(highspy.Highs):
    def __init__(self) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self.setOptionValue("output_flag", False)
        self.setOptionValue("parallel", "off")  # even with a borrowed scheduler of several threads

    def run(self) -> highspy.HighsStatus:
        """A thread's first run makes a scheduler, and HiGHS then refuses runs with other `threads`."""
        if threads := self.getThreadSchedulerNumThreads():
            # It is the caller's, and may be in use further up the stack, so it is borrowed as it is.
            self.setOptionValue("threads", threads)
            return super().run()
        self.setOptionValue("threads", 1)
        try:
            return super().run()
        finally:
            self.resetThreadScheduler(False)
