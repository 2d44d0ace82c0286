"""What the titles of an export mean, in European portals' languages. Words are as `words_of` folds them."""

import re
from enum import StrEnum

from central.files.series.time_words import any_of, says


class Flow(StrEnum):
    FED_IN = "fed in"
    DRAWN = "drawn"
    PRODUCED = "produced"
    USED = "used"
    NET = "net"

    @property
    def sign(self) -> int:
        return -1 if self in (Flow.FED_IN, Flow.PRODUCED) else 1


# The first that matches counts: "Einspeisung Verbrauchsanlage" is fed in.
_FLOWS = {
    Flow.FED_IN: any_of(
        r"export(?:s|ed|ada|ado|ata|acion)? \w*einspeis\w* eingespeist\w* \w*ruckliefer\w* "
        r"\w*ruckspeis\w* \w*uberschuss\w* inje[ck]?[tc]\w* terug\w* invoeding return(?:ed)? feed\sin "
        r"fed\sin feedin to\s(?:the\s)?grid immess\w* immission\w* cedut\w* vertid\w* excedent\w* "
        r"surplus sold sell out outflow reverse eksport\w* oddan\w* dodavk\w* solgt sald myynti "
        r"betaplal\w* отдача"
    ),
    Flow.DRAWN: any_of(
        r"import(?:s|ed|ada|ado|ata|acion)? \w*bezug\w* bezogen\w* offtake afname levering geleverd\w* "
        r"delivered from\s(?:the\s)?grid to\sinstallation soutir\w* prelev\w* preliev\w* purchased? "
        r"bought buy drawn wh\sin inflow forward pobran\w* pobor odber\w* vetelez\w* osto kobt"
    ),
    Flow.PRODUCED: any_of(
        r"\w*produ[ck](?:tion|tie|ed|cion|ao|ida|sjon|cja) produzi\w* prodott[aie] \w*erzeug\w* "
        r"generat\w* generacion yield \w*(?<!v)(?<!ub)ertrag\w* pv solar\w* photovolta\w* opwek\w* "
        r"opbrengst tuotanto vyroba"
    ),
    Flow.USED: any_of(
        r"consum\w* consom\w* \w*verbrauch\w* \w*verbruik\w* usage used use load last lastgang demand "
        r"\w*forbruk\w* \w*forbrug\w* kulutus zuzycie spotreba fogyaszt\w* poraba потребление"
    ),
    Flow.NET: any_of(r"net netto saldo"),
}
_OBIS = re.compile(
    r"(?<![\d.])(?P<quantity>[1-8]|1[056])[._](?P<kind>[4-9]|10|29)[._](?P<tariff>\d)(?![\d.])"
)
_SIGNED = re.compile(r"(?<![a-z\d])(?:(?P<before>[-+])[ap]|[ap](?P<after>[-+]))(?![a-z\d])", re.I)

NOT_A_LOAD = any_of(
    r"reacti\w* reati\w* reatti\w* \w*blind\w* bierna apparent\w* \w*schein\w* induc?k?ti\w* induti\w* "
    r"capaciti\w* capacitief inductief kapazit\w* \w*price\w* \w*preis\w* prix prijs prezzo precio preco "
    r"pris cost\w* \w*kosten cout \w*betrag bedrag importo importe co2 carbon voltage \w*spannung\w* "
    r"spanning tension\w* frequen\w* factor \w*faktor pf cos soc dc forecast\w* prognose\w* contracted"
)
RATING = any_of(r"rated rating nominal\w* nenn\w* bemessung\w* capacity limit\w* installed sn")
CURRENT = any_of(r"currents? \w*strom\w* courant corrente intensi\w* i il?[123abc]")
NEUTRAL = any_of(r"n ^in [ul]+[123]?n neutr\w* nullleiter")
POWER_FACTOR = any_of(r"pf cos\w*phi cos power\sfactor leistungsfaktor")
SENSOR = any_of(r"entity sensor statistic")
PER_INTERVAL = any_of(r"per\sinterval")
EXTREME = any_of(r"max\w* (?<!\d\s)min minim\w* \w*spitze\w* hochst\w*")
# Parts of a household's load, which a total beside them already holds.
INSIDE = any_of(
    r"self\w* eigen\w* auto\s?cons\w* direkt\w* batter\w* speicher\w* \w*gemeinschaft\w* rest\w* community"
)
REMARK = any_of(
    r"\w*status\w* stato estado statut validat\w* qualit\w* calidad flag\w* id ean\w* number nummer nr "
    r"no code cups pod cpe prm mpan mprn serial \w*nummer \w*punkt\w* \w*point contract account "
    r"\w*adres\w* address comment\w* note\w* \w*merkung\w* missing estimated method\w* metodo version "
    r"year month week weekday duration length"
)
STATION = any_of(
    r"transfo\w* trasformator\w* \w*trafo\w* (?:sub|unter|\w*netz)?stations?\d* poste cabina ts\d*"
)
SYMBOL = any_of(r"^[pqsiu]\d?$ ^active$ ^wirk\w*$ ^current$ ^strom$ ^avg$ ^mean$ ^mittel\w*$ ^max$ ^min$")
LABEL = any_of(r"id ean\w* meter zahler\w* contador \w*nummer number nr channel kanal register phase tarif+")
# Above a table, these may as well speak of the file, a street or a firm.
DOUBTFUL = any_of(r"export\w* generat(?:ed|or) produced erzeugt solar\w* out return\w* sold sell reverse")
# Who delivers and who receives depends on the point of view. Beside what is drawn, these are the rest.
OPPOSITE = any_of(r"\w*abgabe \w*lieferung geliefert\w* received recibida")
VALUE = any_of(
    r"values? \w*werte? waarde valeur valore? varde verdi arvo wartosc hodnota \w*menge volume quantity state"
)
NOT_ENERGY = any_of(
    r"\w*humid\w* \w*feucht\w* pressure \w*druck wind\w* rain\w* precip\w* snow\w* cloud\w* "
    r"level balance amount"
)
HEAT = any_of(r"warmemenge fernwarme\w* warmezahler stadswarmte district\sheat\w* heat\smeter thermal")
GAS = any_of(r"gas gaz erdgas aardgas gasverb\w* gaszahler\w* gasmeter\w* gaas kaasu")
WATER = any_of(r"water(?!\sheater)\w* wasser(?:verbrauch|zahler)? eau acqua agua")
ELECTRICITY = any_of(r"ele[ck]tri\w* elettri\w* \w*strom\w* stroom\w* luce el wirk\w* active")
POWER = any_of(
    r"power \w*leistung\w* puissance potenza potencia vermogen effekt teho moc vykon load last demand"
)
ENERGY = any_of(r"\w*energ\w* power \w*leistung\w*")
WHOLE = any_of(r"tot total\w* gesamt\w* totaal \w*summe sum somme")
PART = any_of(
    r"t[1-4] [is]?l[1-3] [is][1-3] i[abc] f[1-3] p[1-6] [abc] "
    r"ht nt hp hc \w*tarif\w* phase\w* phs fase rate\s?\d dal piek "
    r"normaal laag hoog day night dag nacht tag jour nuit peak offpeak (?:delivered|returned)\s[12] low high"
)
REGISTER = any_of(
    r"\w*stand\w* reading\w* register\w* counter cumul\w* kumul\w* accumul\w* index lettura lectura "
    r"lifetime odometer"
)
RESETTING = any_of(r"today daily day tages\w* heute vandaag yield ertrag total")

TEMPERATURE = any_of(r"\w*temp \w*temperat\w* tair ta t t2m tt tl ttt tre200\w* lampotila teplota tmp")
AIR = any_of(
    r"air luft\w* 2m 2\smeters? dry outdoor outside aussen\w* ambient buiten\w* exterieur\w* tu "
    r"tre200\w*"
)
NOT_THE_AIR = any_of(
    r"dew\w* tau\w* dauw\w* rosee apparent feel\w* gefuhlt\w* chill soil \w*boden\w* \d*\s?cm sea water "
    r"wasser\w* wet feucht\w* max\w* min(?:imum\w*|imal\w*)? tre200.[nx] previous vergangen\w* "
    r"module? panel indoor "
    r"inside innen\w* room raum\w* inverter flag quality source \d\d+m"
)
SUN = any_of(
    r"\w*radia\w* \w*strahlung\w* \w*straling rayonnement solar ghi gre000\w* gs fg glo\w* sis allsky "
    r"g\s[hi]"
)
GLOBAL = any_of(r"glob\w* ghi shortwave horizontal gs fg gre000\w*")
NOT_GLOBAL = any_of(
    r"dif+us\w* dire[ck]t\w* dni dhi beam tilted terrestrial extraterr\w* clear\s?sky longwave atmo\w* "
    r"uv 24 max\w* sum flag quality source zenith azimuth elevation"
)
AIR_BEFORE_STAMP = any_of(r"tre200h0")  # An hourly mean of MeteoSwiss.
# Weather services give the sun as the mean of the interval that a stamp ends.
SUN_BEFORE_STAMP = any_of(r"last past preceding letzte\w* shortwave(?!.*instant) gre000\w* gs fg")


def flow_of(text: str) -> Flow | None:
    if obis := _OBIS.search(text):
        return {"1": Flow.DRAWN, "2": Flow.FED_IN, "16": Flow.NET}.get(obis["quantity"])
    if signed := _SIGNED.search(text):
        return Flow.DRAWN if "+" in signed[0] else Flow.FED_IN
    return next((flow for flow, words in _FLOWS.items() if says(words, text)), None)


def is_reactive(text: str) -> bool:
    obis = _OBIS.search(text)
    return bool(obis and obis["quantity"] in "345678") or bool(re.search(r"(?<!\w)[QR][+-](?!\w)", text))


def is_not_a_load(text: str) -> bool:
    return is_reactive(text) or says(NOT_A_LOAD, text) or says(RATING, text)


def is_whole(text: str) -> bool:
    return obis["tariff"] == "0" if (obis := _OBIS.search(text)) else says(WHOLE, text)


def is_part(text: str) -> bool:
    text = re.sub(r"[(\[]A[)\]]", "", text)  # Amperes, and not phase A.
    return obis["tariff"] != "0" if (obis := _OBIS.search(text)) else says(PART, text)
