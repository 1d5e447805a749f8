"""What a column's name says about its role, in the main languages and standards."""

import functools
import re
import unicodedata

ROW_NAMES = "row name"

_NAMES = {
    "lon": """lon long lng longi longitude longitud longitudine longtitude decimallongitude londd
        longdd xlong lon84 längengrad laengengrad geographischelänge geografischelänge
        geolaenge lengdegrad længdegrad lengtegraad pituusaste długośćgeograficzna
        zeměpisnádélka boylam bujur kinhđộ долгота довгота 经度 經度 経度 경도 خطالطول
        γεωγραφικόμήκος देशांतर 东经 東經 東経 西经 西經 西経""",
    "lat": """lat lati latitude latitud latitudine lattitude decimallatitude latdd xlat lat84
        breitengrad geographischebreite geografischebreite geobreite breddegrad breedtegraad
        leveysaste szerokośćgeograficzna zeměpisnášířka enlem lintang vĩđộ широта 纬度 緯度 위도
        خطالعرض γεωγραφικόπλάτος अक्षांश ylat 北纬 北緯 南纬 南緯""",
    "x": """x easting eastings utmx utme xutm xcoord xcoor xcor coordx coordsx1 pointx xloc
        xlocation locationx xpos posx xcoordinate rechtswert ostwert xkoord xkoordinate
        östlig østlig itäkoordinaatti abscisse abscisa x坐标 x座標""",
    "y": """y northing northings utmy utmn yutm ycoord ycoor ycor coordy coordsx2 pointy yloc
        ylocation locationy ypos posy ycoordinate hochwert nordwert ykoord ykoordinate
        nordlig pohjoiskoordinaatti ordonnée ordenada y坐标 y座標""",
    # These also mean other things, so they count only as a pair.
    "lon?": "länge laenge lengde längd længde lengte długość dlugosc délka",
    "lat?": "breite bredde bredd breedte szerokość szerokosc šířka",
    "x?": "e east est este leste ost øst öst oost rechts rw s1 х gx rlon west westing",
    "y?": "n north nord norte noord hoch hw s2 у gy rlat south southing",
    "point": """wkt wktgeom geom thegeom geometry geometrie geo shape coordinates coordinate coords
        coord coordenadas coordonnées coordinaten koordinaten koordinater координаты 坐标 座標
        gps geopoint geolocation latlon latlong latlng lonlat longlat lnglat latitudelongitude
        longitudelatitude xy mgrs usng gridref gridreference ngr geohash pluscode""",
    "replicate": """year yr replicate rep realisation realization season jahr année año ano anno
        jaar år rok год 年 campaign""",
    "date": """date day time datetime timestamp month week doy hour datum fecha tag jour zeit
        monat mois mes mese maand дата 日期 日付 eventdate yearmonth yearmonthday""",
    "variable": """variable var field parameter paramètre parametro element elemento quantity
        analyte determinand characteristicname band""",
    "value": """value values val result measurement concentration conc wert messwert valeur valor
        valore resultado résultat resultmeasurevalue""",
    "level": "pressuredbar plev",
    "depth": """depth tiefe profondeur profundidad profundidade profondità diepte djup dyp dybde
        глубина 深度 from to depthfrom depthto fromdepth todepth top bottom""",
    "z": "z zcoord coordz pointz zloc zlocation locationz zcoordinate rl",
    "elevation": """elev elevation alt altitude altitud altitudine elevación höhe hoehe høyde
        hoogte 海拔 標高 高程""",
    "identifier": """id fid gid uid oid ogcfid index idx row rowname unnamed0 objectid station
        stationid site siteid sample sampleid well wellid hole holeid bhid dhid borehole drillhole
        plot plotid point pointid nr name label probe stn muestra amostra échantillon campione
        monster próbka проба образец punto ponto estación estação stazione bohrung sondage pozo
        número nummer номер 编号 序号 样品编号 番号 wmo zip zipcode postcode fips""",
    "class": """landuse landcover lulc class type category code zone group region soil soiltype rock
        rocktype lithology litho facies geology stratum treatment block""",
    "unit": "unit units uom unité unidad unidade unità einheit eenheid jednostka 单位 単位",
    "quality": "flag qc qa quality sd std stdev err error uncertainty lod loq mdl hdop pdop",
}
_QUALIFIERS = frozenset(
    """coord coords coordinate coordinates coordenada coordonnee koord koordinate koordinat gps geo
    pos position loc location point site station sample centroid center centre collar grid map
    proj projected decimal dec d dd dms deg degree degrees grad m km ft feet metres meters utm gk rd
    bng osgb mga lambert lv sweref etrs nad wgs gda epsg itm nztm laea координата""".split()
)
_NUMBERED_SYSTEM = re.compile(r"(utm|gk|lv|l|lambert|sweref|etrs|nad|wgs|gda|mga|epsg|osgb)?\d+n?")
_BY_LAST_WORD = {
    "identifier": ("id", "nr"),
    "class": ("code", "class", "type", "zone", "category"),
    "quality": ("flag", "qc", "sd", "std", "err", "error", "uncertainty", "lod", "loq"),
    "date": ("date", "datum", "timestamp"),
    "unit": ("unit", "units"),
}
_HEMISPHERES = (
    "n s e w north south east west norte sur sul este leste oeste nord sud est ouest ovest"
)
_NUMBER_SIGN = re.compile(r"N[°º]\.?(\s.*)?|No\.|№.*|#")
AXES = ("lon", "lat", "x", "y")


def folded(text: str) -> str:
    """Return `text` without differences of letter case, spacing and Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def words_of(name: str) -> list[str]:
    """Split a name into plain words, without accents and without a unit in brackets."""
    bare = re.sub(r"(?<=\S)\s*[(\[°º].*|(?<=\D):.*", "", name[:80])
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", bare)
    letters = unicodedata.normalize("NFKD", spaced.casefold())
    return re.findall(r"[^\W_]+", "".join(c for c in letters if unicodedata.category(c)[0] != "M"))


_ROLES = {"".join(words_of(word)): role for role, words in _NAMES.items() for word in words.split()}


@functools.lru_cache(2000)
def role_of(name: str) -> str:
    """Return the key of `_NAMES` that a column's name suggests, or ""."""
    if _NUMBER_SIGN.fullmatch(name):
        return "identifier"
    words = words_of(name)
    if role := _ROLES.get("".join(words)):
        return role
    core = [w for w in words if w not in _QUALIFIERS and not _NUMBERED_SYSTEM.fullmatch(w)]
    if len(core) == 2 and core[1] in _HEMISPHERES.split():
        core = core[:1] if _ROLES.get(core[0]) in ("lon", "lat") else core
    role = _ROLES.get("".join(core), "")
    if "utm" in words:  # people write Latitude_UTM for a northing
        role = {"lon": "x", "lat": "y"}.get(role, role)
    numbered = any(word.isdigit() and len(word) == 1 for word in words)  # y_1 and y_2 are variables
    if role.rstrip("?") in (*AXES, "z", "point", "depth", "elevation", "date") and not numbered:
        return role
    if (
        len(words) > 1
        and "depth" in words
        and {*words} & {"top", "bottom", "upper", "lower", "mid"}
    ):
        return "depth"
    if len(words) < 2:
        return ""
    if words[-1] in ("no", "number") and _ROLES.get(words[0]) == "identifier":
        return "identifier"
    return next((role for role, endings in _BY_LAST_WORD.items() if words[-1] in endings), "")


def axis_within(name: str) -> tuple[str, tuple[str, ...]]:
    """Find an axis among other words, as in "nest_lat". Return it or "", and the other words."""
    words = words_of(name)
    for n, word in enumerate(words):
        if (axis := _ROLES.get(word, "")) in AXES:
            return axis, (*words[:n], *words[n + 1 :])
    return "", ()
