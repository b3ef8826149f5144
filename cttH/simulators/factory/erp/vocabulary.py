"""What planners and ERP systems call their tables and columns.

Each text is a list of names with commas between them. Words in [square|brackets] may be left out,
and one of those in (round|brackets) is needed. A name after "?" counts only where the table has no
better one. Letter case, spacing, punctuation and the `FILLERS` make no difference.
"""

SYNONYMS = {
    "seconds": "s, sec, secs, second, sek, sekunden",
    "minutes": "min, mins, minute, minuten, minutos, minuti",
    "hours": "h, hr, hrs, hour, hur, stunde, stunden, heure, heures, hora, horas",
    "days": "d, day, tag, tage",
    "weeks": "wk, wks, week, woche",
    "months": "mo, mth, month, monat",
    "quarters": "qtr, quarter",
    "years": "yr, year, annum, jahr",
    "per hours": "hourly",
    "per days": "daily",
    "per weeks": "weekly",
    "per months": "monthly",
    "per quarters": "quarterly",
    "per years": "annual, annually, yearly, pa, annuel, annuelle, anual, annua, annuale",
    "piece per hours": "pph, uph",
    "per": "a, an, pro, je",
    "piece": "pc, pcs, pce, pieces, ea, each, stk, stück, pièce, pièces, pieza, piezas, pz",
    "piece time": "stückzeit",
    "unit": "units, einheit",
    "part": "parts",
    "quantity": "qty, menge",
    "center": "centre, centres, centers, ctr, cntr",
    "work center": "wc, workcenter, workcentre, workcenters, workcentres",
    "operation": "op, opr, oper, ops, operations",
    "sequence": "seq",
    "labour": "labor",
    "group": "grp",
    "alternative": "alt, alternate, alternates, alternatives",
    "description": "desc, descr",
    "efficiency": "eff",
    "time": "zeit, times, temps, tiempo, tempo",
}
FILLERS = "of, the, in, no, nr, num, number, nummer, id, ids, code, percent, std, standard, est, "
FILLERS += "estimated, planned, avg, average, mean"

_MACHINE = (
    "[primary|main] (machine|work center|resource|workstation|station|equipment) [group], "
    "[eligible|allowed|possible|capable|qualified] (machines|resources), mach, arbpl, "
    "(eligible|allowed) (machine|work center), machine options, tool group, arbeitsplatz, "
    "maschine, ?(machine|work center|resource|station|workstation) (name|description), ?cell, "
    "?(machine|resource|equipment) type, ?department, ?dept, ?asset, "
    "poste de (charge|travail), centro (de trabajo|di lavoro), máquina, maquina, macchina, "
    "?[production] line"
)
_PART = (
    "(part|item|sku|article|matnr|artikel|teil|sachnummer|pn), stock, ?product, ?material, "
    "?product (variant|tmpl|template), ?(part|item|product) name, ?finished good, ?model, "
    "?[part|product] family, artículo, articulo, articolo, ?référence, ?referencia, ?style"
)
_ROW_STATE = {
    "status": "[order] (status|state)",
    "deleted": "loekz, deletion (flag|indicator), deleted, [is] (inactive|obsolete), cancelled, "
    "disabled, archived, discontinued, gesperrt, inaktiv, löschkennzeichen",
    "active": "[is] (active|enabled), active flag, in use, aktiv, actif, activo, attivo",
}
_OF_A_PART = {
    "lot_size": "[typical|production|fixed|economic] (lot|batch) (size|quantity), run size, "
    "(piece|part|unit|quantity) per (lot|batch|order|job), (order|job) size, (lot|batch) piece, "
    "eoq, losgröße, losgroesse, losgr, bstfe, mfg lot size, ?standard (lot|batch), "
    "taille (de|du) lot, tamaño (de|del) lote, [dimensione] lotto",
    "smallest_lot": "(min|minimum) (lot size|batch size|order quantity), moq, bstmi, size minimum",
}
_OF_A_CENTRE = {
    "alternatives": "(alternative|backup|secondary|other) [machine|machines|work center|resource"
    "|resources] [1|2|3|4], alternative workcenters, (machine|work center) (2|3|4), "
    "ausweicharbeitsplatz",
    "count": "(machine|resource|server) (count|quantity), [parallel|identical] machines, "
    "machines available, servers, aznor, individual capacities, anzahl maschinen, "
    "[anzahl] einzelkapazitäten",
    "efficiency": "[time|machine] efficiency [factor], performance, zeitgrad",
    "availability": "[machine] (availability|avail|uptime), verfügbarkeit, nutzungsgrad, ngrad, "
    "capacity (utilization|utilisation)",
    "oee": "oee",
    "calendar": "[shop|resource|work|shift] calendar, shift pattern, schedule, working time",
    "shifts": "(shifts|schichten) [per day], shift count",
    "hours_per_day": "[available|avail|working|work|operating|capacity] hours per day, "
    "daily [available|working] hours, hours available per day",
    "hours_per_week": "[available|avail|working|work|operating|capacity] hours per week, "
    "weekly [available|working] hours, hours available per week",
    "hours_per_shift": "hours per shift, shift hours, shift length [hours]",
    "days_per_week": "[working|work] days per week, (working|work) days, workdays",
    "cv": "[run|cycle|process|processing] [time] cv, coefficient variation",
}
ROLES = {
    "routing": {
        "part": f"{_PART}, ?routing, ?route, ?bill of (material|materials), ?bom, ?plnnr",
        "sequence": "[operation|step|routing] sequence, operation, [process] step, vornr, vorgang, "
        "activity, operation per activity, arbeitsgang, (operation|step) order, afo, opération, "
        "operación, operacion, fase",
        "operation": "(operation|step|process|task) (name|description), operation short text, "
        "ltxa1, kurztext [vorgang], ?process, ?task, ?description",
        "machine": _MACHINE,
        "base": "base [quantity], bmsch, basismenge, per, [time|run|run time|rate] basis, "
        "(time|run|run time) per, per quantity",
        "unit": "[time] (unit|uom|unit of measure|unit of meas), un, format",
        "operations_per_piece": "operation per part",
        "subcontracted": "subcontract, subcontracted, outsourced, outside, external",
        "version": "[routing|part] (version|revision|rev), alternative (method|routing), plnal, "
        "group counter, plangruppenzähler, aplfl, plant, werks, werk, site, "
        "(valid|effective) (to|until|end), (expiry|expiration) [date], datub, gültig bis",
        "valid": "(valid|effective) (from|start), datuv, gültig ab",
        "next": "next operation",
        **_OF_A_PART,
        **_OF_A_CENTRE,
        **_ROW_STATE,
    },
    "demand": {
        "part": f"{_PART}, ?no, ?name, ?code, ?id, ?description",
        "route": "routing, route",
        "order": "[sales|work|production|prod|customer] order, job, document, aufnr, vbeln, "
        "auftrag, so, wo, order reference",
        "date": "(order|release|start|creation|created|entry) date, date, datum, erdat, "
        "?[due|delivery|ship|shipment|required|requested|need by|requirement|finish] [date], "
        "?(starting|scheduled|posting|forecast|req due) date, ?edatu, ?pdatu, ?gltrp, ?termin",
        "period": "[demand|time] period, per, bucket, frequency, week, month, quarter, year",
        "unit": "unit, uom, unit of measure",
        **_OF_A_PART,
        **_ROW_STATE,
    },
    "work_centres": {
        "machine": f"{_MACHINE}, ?name, ?no, ?code, ?id, ?description",
        "pool": "owner, pool",
        "at_once": "piece (at once|per cycle), cavities",
        "unit": "[time] (unit|uom|unit of measure)",
        **_OF_A_CENTRE,
        "count": f"{_OF_A_CENTRE['count']}, count, quantity, anzahl, number, maximum, units, "
        "resources, stations, capacity machines",
        **_ROW_STATE,
    },
}

# The headers of times may add the word "time", a unit, and what the time is for.
_SHARED_TIMES = {
    "setup": "[machine] (setup|changeover), rüst, rüsten, ruest, make ready, tr, "
    "[de] (réglage|préparation|preparación|preparacion), [di] attrezzaggio",
    "teardown": "teardown, cleanup, cleaning, abrüst",
    "queue": "queue, zwnor, zwmin, warte",
    "mttr": "mttr, [to] repair",
    "mtbf": "mtbf, mttf, (between|to) (failure|failures)",
}
TIMES = {
    "routing": {
        "run": "[machine|unit] (run|cycle), ct, machine, machining, piece, unit, maschinen, "
        "bearbeitungs, zyklus, te, (run|production|prod) rate, unitaire, de cycle, [de|di] ciclo",
        "lot_time": "fixed [run], lot, batch",
        "labour": "labour [run], man, operator, personal, personen",
        "move": "move, transport, transfer, transit, travel",
        "wait": "wait, waiting, delay, cooling, cure, curing, drying, liege, post operation",
        "outside": "(outside|external) [processing|process|service] [lead], out, "
        "(subcontract|subcontracting|subcon|vendor) [lead]",
        **_SHARED_TIMES,
    },
    "work_centres": _SHARED_TIMES,
    "demand": {},
}
VAGUE_RUN_TIMES = ", duration, process, processing, proc, operation, production, prod, work, dauer"
RATES = ", [run|production|prod] rate, output, throughput, speed, run, capacity"

# The headers of demand may add a period, and a word for pieces.
QUANTITIES = {
    "quantity": "[total|customer] (demand|forecast|volume|usage|requirement|requirements|sales) "
    "[quantity|rate], bedarf, bedarfsmenge, plnmg, demande, demanda, domanda, "
    "?[total|order|ordered|required|prod] quantity, "
    "?quantity (ordered|to produce), ?product [uom] quantity, ?kwmeng, ?gamng, ?[product] mix, "
    "?share, ?",
    "lots": "[demand] (lots|batches|orders|jobs), arrival rate",
}

# These are an ERP system's own names, each with a plain header that means the same.
ALIASES = {
    "vgw01": "setup time", "vge01": "setup unit", "vgw02": "run time", "vge02": "run unit",
    "vgw03": "labour time", "vge03": "labour unit", "ztnor": "move time", "zeitn": "move unit",
    "zlpro": "wait time", "zeilp": "wait unit", "plifz": "outside days",
    "est set hours": "setup hours", "prod standard": "run time", "prod std": "run time",
    "production standard": "run time", "std format": "run unit", "standard format": "run unit",
    "manual duration": "run minutes per piece", "default duration": "run minutes per piece",
    "time cycle manual": "run minutes per piece", "time cycle": "run minutes per piece",
    "time start": "setup minutes", "time before prod": "setup minutes",
    "time stop": "cleanup minutes", "time after prod": "cleanup minutes",
    "default capacity": "pieces at once", "duration per": "run time per piece",
    "duration per unit": "run time per piece", "posttime": "wait time", "working hours": "calendar",
    "eau": "annual demand", "jahresbedarf": "annual demand", "jahresmenge": "annual demand",
}  # fmt: skip

# Some headers mean one thing in one system only. Each entry has the kind of table, the sets of
# headers that give the system away, and its aliases. An empty alias is a column of no use here.
DIALECTS = {
    "SAP": [
        ("routing", "base quantity + work center + machine, basismenge + arbeitsplatz + maschine",
         {"machine": "run time", "maschine": "run time"}),
    ],
    "Business Central": [
        ("routing", "routing no + no, operation no + type + no",
         {"no": "machine", "work center no": "", "work center group code": ""}),
        ("routing", "routing no + operation no + run time", {"lot size": "base quantity"}),
        ("work_centres", "no + capacity + efficiency, capacity + shop calendar code",
         {"capacity": "count", "work center group code": "", "alternate work center": ""}),
    ],
    "Epicor": [
        ("routing", "opr seq + prod standard, opr seq + std format",
         {"op code": "department", "est prod hours": "", "hours per machine": "",
          "machines": "concurrent machines"}),
    ],
    "Odoo": [
        ("routing", "bill of material, bom id, manual duration, default duration, "
         "time cycle manual, duration computation",
         {"duration": "run minutes per piece", "duration minutes": "run minutes per piece",
          "name": "operation name", "quantity": "", "product qty": "", "time mode": "",
          "time mode batch": "", "duration computation": ""}),
        ("work_centres", "time efficiency, oee target, time start",
         {"capacity": "pieces at once", "setup time": "setup minutes",
          "cleanup time": "cleanup minutes"}),
    ],
    "frePPLe": [
        ("routing", "duration per, duration per unit",
         {"duration": "lot time", "priority": "sequence"}),
        ("work_centres", "name + maximum", {"available": "calendar"}),
        ("demand", "name + item + due", {"name": "order"}),
    ],
}  # fmt: skip

# A column with one of these in its header changes lead times, and the simulation leaves it out.
NOT_MODELLED = {
    "scrap or yield of pieces": "scrap, yield, reject, rejects, aufak, ausschuss",
    "rework": "rework",
    "overlapping operations": "overlap, send ahead, minwe, zminu, transfer batch",
    "one lot on several machines at once": "concurrent, split, splits, splim",
    "assembly": "component, components, bom lines, bom line, parent, assembly seq, qty per parent, "
    "predecessor, predecessors, blocked by",
    "tooling": "tool, tools, tooling, fixture, mould, mold, die",
    "labour": "crew, operator, operators, workers, labour, skill, anzma",
    "setups that depend on the order of lots": "setup matrix, setup group, setup family",
    "priorities": "priority",
    "limits on queues": "buffer, max wip",
    "planned maintenance": "maintenance",
}
# An unknown column with one of these in its header is asked about, unless it is also harmless.
TELLING = (
    "time, duration, seconds, minutes, hours, days, weeks, months, years, per, setup, run, cycle, "
    "rate, lot, batch, quantity, piece, demand, capacity, shift, shifts, calendar, alternative, "
    "machines, count, efficiency, utilization, utilisation, availability, available, downtime, "
    "load, unload, cavities, factor, percent, deviation, dev, stdev, sd, variance, variability, "
    "probability, sampling, vgw, basis, break, breaks"
)
# So is one with a cell that says one of these.
TELLING_CELLS = (
    *("batch", "lot", "per lot", "per batch", "fixed", "labor", "labour", "operator", "tool"),
    *("outside", "subcontract", "infinite", "buckets", "parallel"),
)
HARMLESS = (
    "cost, costs, costing, price, revenue, margin, wage, burden, overhead, eur, usd, gbp, "
    "description, note, notes, comment, comments, remark, text, date, created, updated, modified, "
    "changed, weight, stock, inventory, on hand, oee target, vge, total lead time, lateness, "
    "minimum efficiency, maximum efficiency, max early, "
    "labour rate, machine rate, hourly rate"
)
LABELS = (
    "id, index, line, row, unnamed, mandt, zaehl, plnkn, arbid, company, customer, location, area, "
    "drawing, fence, sequence, type, value, code, group, previous operation, posnr, steus"
)

TABLE_NAMES = {
    "routing": "routing, routings, route, routes, operation, plpo, arbeitsplan, ca03",
    "demand": "demand, demands, orders, order, forecast, sales, bedarf, volumes, aufträge",
    "work_centres": "work center, machine, machines, resource, resources, capacity, equipment, "
    "stations, crhd, cr03, arbeitsplatz, arbeitsplätze",
}
OTHER_TABLES = {
    "assembly": "bom, boms, bill of material, bills of materials, components, "
    "operationmaterial, operation materials, stückliste",
    "working hours, which are read from the work centres' own columns": "calendar, calendars, "
    "calendarbucket, shifts, holidays",
    "setups that depend on the order of lots": "setup matrix, setupmatrix, setuprule, changeovers",
    "labour": "operators, labour, skill, skills, resourceskill",
    "planned maintenance": "maintenance, downtime",
    "": "stock, inventory, on hand, wip, buffer, buffers, purchase, prices, costs, results",
}

# What cells may say.
UNIT_CODES = {
    "hp": "hours per piece", "mp": "minutes per piece", "ph": "pieces per hour",
    "pm": "pieces per minute", "oh": "operations per hour", "om": "operations per minute",
    "fixed hours": "hours per lot", "std": "hours",
}  # fmt: skip
EPICOR_UNIT_CODES = {"hr": "hours per lot"}
BASE_CODES = {"e": "1", "c": "100", "m": "1000", "t": "10000", "fixed": "lot", "variable": "1"}
OUTSIDE = "outside, outsource, outsourced, subcontract, subcontractor, subcontracting, subcon, "
OUTSIDE += "osp, vendor, supplier, fremd"
UNLIMITED = ("inf", "infinite", "unlimited", "∞")
CANCELLED = (
    *("cancelled", "canceled", "cancel", "deleted", "void", "obsolete", "inactive", "superseded"),
    *("expired", "retired", "discontinued", "disabled", "archived", "scrapped", "not active"),
    *("gesperrt", "inaktiv", "gelöscht", "storniert"),
)
CURRENT = ("active", "released", "approved", "certified", "current", "aktiv", "freigegeben")
DITTO = ('"', "''", "〃", "ditto", "dito")
WEEKDAYS = "mon, tue, wed, thu, fri, sat, sun, monday, tuesday, wednesday, thursday, friday, "
WEEKDAYS += "saturday, sunday"
YES = ("1", "true", "yes", "y", "x", "ja")
NO = ("0", "0.0", "0,0", "0.00", "0,00", "0.000", "0,000", "0%", "false", "no", "n", "nein")
