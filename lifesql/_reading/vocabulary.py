"""The usual names of columns, and the usual words in them."""

import re
import unicodedata
from functools import lru_cache

COUNTS = ("deaths", "exposure", "population", "population_before_change", "births")
MEASURES = (*COUNTS, "mx", "qx", "ax", "lx", "dx", "nLx", "Tx", "ex", "asfr")
DIMENSIONS = ("age", "age_start", "age_end", "n", "sex", "year")
RECORD_FIELDS = ("birth_date", "entry_date", "exit_date", "died")

# A column of numbers whose name does not say what they count.
VALUE = "value"


def _by_word(words_by_meaning: dict[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, words in words_by_meaning.items() for word in words.split()}


_DIMENSIONS = _by_word(
    {
        "age": "age ages agegroup agegroups agegrp ageband ageclass agerange ageinterval agecategory agelabel agex "
        "ageyears ageinyears exactage attainedage ageatdeath ageofmother motherage mothersage maternalage "
        "agegroupname agename singleyearages singleyearofage fiveyearagegroups tenyearagegroups alter altersgruppe "
        "altersgruppen altersjahre edad grupodeedad idade eta leeftijd alder wiek groupedage",
        "age_start": "agestart startage agefrom fromage agelow agelower agemin minage agegrpstart agegroupstart",
        "age_end": "ageend endage ageto toage agehigh ageupper agemax maxage agegrpend agegroupend",
        "n": "n ageint width agewidth intervalwidth agespan agegrpspan",
        "sex": "sex gender sexname geschlecht sexo sexe sesso geslacht kjonn kon plec",
        "year": "year yr calendaryear yearofdeath time timeperiod jahr stichtag ano annee anno jaar rok periodo",
    }
)
_MEASURES = _by_word(
    {
        "deaths": "deaths death deathcount deathcounts ndeaths numdeaths numberofdeaths dth gestorbene sterbefalle "
        "todesfalle deces defunciones muertes obitos decessi",
        "exposure": "exposure exposures expo expos exposuretorisk exposedtorisk personyears pyears pyrs py",
        "population": "population pop popn populationsize midyearpopulation midyearpop bevolkerung einwohner "
        "poblacion populacao popolazione",
        "population_before_change": "populationbeforechange",
        "births": "births livebirths birthcount nbirths numberofbirths geburten lebendgeborene naissances nacimientos",
        "mx": "mx nmx mxn deathrate deathrates mortalityrate centraldeathrate agespecificdeathrate asdr asmr",
        "qx": "qx nqx qxn probdeath probabilityofdying probabilityofdeath deathprobability",
        "ax": "ax nax axn",
        "lx": "lx survivors numberofsurvivors numberoflives",
        "dx": "dx ndx dxn",
        "nLx": "nlx lxn pylived",
        "Tx": "tx totpylived",
        "ex": "ex lifeexpectancy lifexp expectationoflife",
        "asfr": "asfr fx nfx fertilityrate agespecificfertilityrate",
        VALUE: "value values obsvalue val count counts number wert anzahl valor valeur",
    }
)
_RECORD_FIELDS = _by_word(
    {
        "birth_date": "birthdate dateofbirth dob born birth birthday geburtsdatum",
        "entry_date": "entrydate dateofentry entry entered startdate start doe eintritt",
        "exit_date": "exitdate dateofexit exit exited enddate end dox austritt",
        "died": "died dead death deceased event isdead status vitalstatus",
    }
)
SEX_WORDS = _by_word(
    {
        "female": "female females fem woman women girls weiblich frauen mujer mujeres femme femmes feminin femenino "
        "feminino mulheres femmine donne vrouwen kvinder kvinner kvinnor",
        "male": "male males man men boys mannlich manner hombre hombres varones homme hommes masculin masculino "
        "homens maschi uomini mannen menn",
        "total": "total both bothsexes btsx all allsexes persons allpersons insgesamt zusammen gesamt ambossexos ambos "
        "ensemble totale totaal",
    }
)
_AT_RISK = _by_word({"exposure": "Ex EX nEx", "population": "Nx nNx Px nPx"})
SEX_LETTERS = frozenset("fmhwkvtb")

# Never keys: the publisher's remarks on single values, and measures that we have no use for.
_REMARK = re.compile(
    r"(obs)?flags?|(obs|conf)status|(foot)?notes|openinterval|n?px|cruderate.*|ageadjustedrate.*|oftotaldeaths"
)
# Keys only where tables cannot be told apart without them.
_ASIDE = re.compile(
    r".*(note|comment|remark|source|flag)s?|dataflow|structure(id|name)?|lastupdated?|freq|units?|unitofmeasure|"
    r"unnamed\d*|"
)
_UNIT = re.compile(
    r"[(\[,]\s*(in )?((completed )?years?|yrs|number|count|persons|no\.?|anzahl|jahren?|n|x)\s*[)\]]?$", re.I
)
_SCALE = re.compile(
    r"[(\[,_ ]*(?:(?P<per>per[ _]?(?:10{3,5}|1[, ]000|100[, ]000))|"
    r"(?:in[ _])?(?:thousands|1[, ]?000s?|'?000s?)(?<!\d{5}))"
    r"(?: women| population| persons)?[)\]]?$",
    re.I,
)


@lru_cache(maxsize=4096)
def squeeze(text: str) -> str:
    """Letters and digits alone, in lower case and without accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text[:200]).casefold()))


def dimension(name: str) -> str | None:
    return _DIMENSIONS.get(squeeze(name)) or _DIMENSIONS.get(squeeze(_UNIT.sub("", name[:200])))


def measure(name: str) -> str | None:
    """Also from a symbol with its description: `nMx - death rate`, `Survivors (lx)`."""
    name = split_scale(name)[0]
    symbol = re.match(r"(n?[a-zA-Z]x) +[-–:(]", name) or re.search(r"\((n?[a-zA-Z]x)\)$", name)
    spellings = [name, _UNIT.sub("", name), *([symbol[1]] if symbol else [])]
    return next((_MEASURES[squeeze(each)] for each in spellings if squeeze(each) in _MEASURES), None)


def read_together(measures: dict[str, str | None]) -> dict[str, str | None]:
    """Each name's measure, given the others: Lx beside lx is person-years, and Dx beside Ex or Nx is deaths."""
    survivors = [name for name, measure in measures.items() if measure == "lx"]
    capitals = list(filter(is_capital_lx, survivors))
    if len(capitals) < len(survivors):
        measures = measures | dict.fromkeys(capitals, "nLx")
    if "dx" not in measures.values() or {"lx", "qx", "deaths"} & set(measures.values()):
        return measures
    measures = {name: _AT_RISK.get(name.strip(), measure) for name, measure in measures.items()}
    has_risk = {"exposure", "population"} & set(measures.values())
    return {name: "deaths" if has_risk and measure == "dx" else measure for name, measure in measures.items()}


def is_capital_lx(name: str) -> bool:
    return bool(re.search(r"(?<![a-zA-Z])L[_(]?[xX]", name))


def split_scale(name: str) -> tuple[str, float]:
    """A name without `(thousands)` or `per 1,000`, and the factor that those words call for."""
    name = name[:200]
    found = _SCALE.search(name)
    if not found or name[: found.start()][-1:].isdigit() or not found.start():
        return name, 1
    return name[: found.start()], 1 / int(re.sub(r"\D", "", found["per"])) if found["per"] else 1000


def record_field(name: str) -> str | None:
    return _RECORD_FIELDS.get(squeeze(name))


def is_cohort(name: str) -> bool:
    return squeeze(name) in ("cohort", "birthcohort", "birthyear", "yearofbirth", "yob")


def is_remark(name: str) -> bool:
    return bool(_REMARK.fullmatch(squeeze(name)))


def is_aside(name: str) -> bool:
    return bool(_ASIDE.fullmatch(squeeze(name)))
