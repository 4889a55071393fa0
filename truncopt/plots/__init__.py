"""Draw pictures as matplotlib figures. Import these modules late, since they load matplotlib."""
