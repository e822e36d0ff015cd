"""The exact, evolutionary and rule-based solvers. They see a site only as parts, and import no asset."""
