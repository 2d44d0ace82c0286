"""What utilities call the columns of their lists, in English, German, French and Italian."""

_ALIASES = {
    "id": "device id",
    "house": "house id, home, customer, building, address, Haus, Kunde",
    "kind": "type, device type, Typ, Art",
    "power_kw": "kW, power, rated power kW, nominal power kW, Leistung kW",
    "tank_l": "tank, tank litres, tank size l, tank volume l, Speicher l",
    "battery_kwh": "battery, battery capacity kWh, Batterie kWh",
}
_DEVICE = "device, appliance, Gerät, Geraet, Verbraucher, appareil, apparecchio, dispositivo"
_FALLBACKS = {
    "kind": f"Geräteart, Gerätetyp, type d'appareil, genre, tipo, tipo di apparecchio, {_DEVICE}",
    "id": f"Geräte-ID, Gerätenummer, {_DEVICE}",
    "house": "Objekt, Gebäude, Liegenschaft, Kundennummer, Kunden-Nr, Messpunkt, maison, bâtiment, objet, "
    "immeuble, client, casa, edificio, oggetto, cliente, Adresse, indirizzo",
    "power_kw": "Nennleistung kW, Anschlussleistung kW, Leistung in kW, Leistung, Nennleistung, "
    "Anschlussleistung, puissance kW, puissance nominale kW, puissance, potenza kW, potenza nominale kW, "
    "potenza",
    "count": "quantity, qty, number of devices, units, Anzahl, Anz, Stück, Stk, Stückzahl, Menge, nombre, "
    "quantité, qté, quantità, qtà, pezzi",
    "tank_l": "Inhalt l, Volumen l, Speicherinhalt l, Liter, volume l, ballon l, litres, serbatoio l, litri",
    "battery_kwh": "Akku kWh, batteria kWh",
    "ripple_released": "released, release, release times, Freigabe, Freigabezeit, Freigabezeiten, "
    "libération, heures de libération, enclenchement, autorisation, sblocco, abilitazione, consenso",
    "ripple_blocked": "blocked, block, blocking times, Sperre, Sperrung, Sperrzeit, Sperrzeiten, blocage, "
    "heures de blocage, délestage, blocco, orari di blocco",
    "transformer": "transformer id, transformer name, substation, Trafo, Transformator, Trafostation, TS, "
    "Ortsnetzstation, ONS, transformateur, poste, trasformatore, cabina, station, stazione",
    "rating_kw": "rating, transformer rating kW, Trafoleistung kW, rating kVA, transformer rating kVA, kVA, "
    "Trafoleistung kVA, Nennleistung kVA, Bemessungsleistung kVA, Leistung kVA, puissance kVA, potenza kVA",
}


def _pairs(titles: dict[str, str]) -> list[tuple[str, str]]:
    return [(title, column) for column, listed in titles.items() for title in listed.split(", ")]


ALIASES = dict(_pairs(_ALIASES))
FALLBACKS = _pairs(_FALLBACKS)
"""Each counts only if no earlier title gives its column: `Gerät` is the kind, or beside `Typ` the id."""
