"""The least-fuel transfer of the centre of mass, as a sequence of cone programs. docs/transfers.md has the method."""
