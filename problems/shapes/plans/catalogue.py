"""Every study, by name. A study works out its best plans when it is first asked for them."""

from problems.shapes.plans import choices, knapsacks, lots, mixed, staffing, stock

STUDIES = {
    study.name: study
    for study in (
        staffing.five_desks(),
        staffing.call_shifts(),
        staffing.ward_beds(),
        staffing.crowded_kitchen(),
        stock.spare_parts(),
        choices.airport_lanes(),
        stock.reordering(),
        stock.shelf_space(),
        knapsacks.three_items(),
        knapsacks.many_items(12, shares_noise=False),
        knapsacks.many_items(20),
        mixed.machine_speeds(),
        mixed.packing_line(),
        choices.sourcing(),
        *map(lots.as_study, lots.models().values()),
    )
}
