"""Words that suggest that a heading, a cell or a caption matters. Match them against `words(text)`.

They cover English, Portuguese, Spanish, German, French and Italian, the commonest words of a few more
languages, and SAP's status codes. A match never changes a value: it only makes a reader refuse and ask.
"""

from __future__ import annotations

import re
from functools import lru_cache

from edge.files.table.sheet import folded, unaccented


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    """In lower case, without accents or punctuation, and with `OrderStatus` as two words."""
    spaced = re.sub("(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text[:1000])
    return " ".join(re.findall(r"[^\W_]+|%", unaccented(folded(spaced))))


def any_of(alternatives: str) -> re.Pattern[str]:
    """Whole words, separated by commas. A `*` stands for the rest of a word."""
    parts = (part.strip().replace("*", r"\w{0,30}") for part in alternatives.split(","))
    return re.compile(rf"(?<!\w)(?:{'|'.join(parts)})(?!\w)")


_STOPPED = any_of(
    "cxl, (?:not|no longer) (?:needed|required|wanted|for production), duplicate(?! (?:sample|reading)), "
    "already shipped, ja entregues?, aguardando (?:aprov|liber)*, bereits (?:erledigt|geliefert), "
    "cancel*, deleted, deletion, delete, on hold, blocked, voided, withdrawn, rejected, suspend*, "
    "obsolete, postponed, scrapped, superseded, aborted, revoked, invalid, called off, teco, dlfl, dlt, "
    "clsd, lkd, "
    "(?:do not|don t|dont|not to be|must not be|never) (?:make|made|produce*|blend*|dose*|run|start*|use*), "
    "(?:not|not yet|awaiting|pending) (?:releas*|approv*|confirm*), unreleased, unconfirmed, unapproved, "
    "already (?:made|produced|done|dosed|blended|delivered), anulad*, excluid*, eliminad*, bloquead*, "
    "suspens[oa]s?, rejeitad*, reprovad*, rechazad*, em espera, en espera, "
    "nao (?:produzir|fazer|fabricar|usar|liberad*|aprovad*), no (?:producir|fabricar|hacer), "
    "ja (?:produzid|feit)*, storn*, geloscht*, geloescht*, loschung*, loschen, loschvormerk*, loschkennz*, "
    "gesperrt*, abgesagt*, gestrichen*, entfallt, ungultig*, verworfen*, zuruckgestellt*, "
    "nicht (?:fertigen|produzieren|herstellen|mischen|freigegeben*), bereits (?:gefertigt|produziert), "
    "lovm, tabg, annule*, annullat*, supprim*, bloquee?s?, ne pas (?:produire|fabriquer), bloccat*, "
    "sospes*, non produrre, geannuleerd*, anulowan*, zrusen*, iptal*, отмен*, удален*, *取消*"
)
_NEGATED = re.compile(
    r"\b(?:not|no|non|excl\w*|except|without|replaces?|replacing|instead of|nao|sem|exceto|substitui|sin|"
    r"nicht|ohne|keine?|ersetzt|sans|hors)(?: \w{1,3})?(?: \w+ (?:or|and|ou|e|oder|und))? $"
)
_LEFT_OUT = re.compile(r"^\w+ \w+ (?:are|is) (?:not (?:shown|listed|included)|excluded|omitted)$")
ENDED = any_of(
    "void, hold, held, stop, stopped, done, made, produced, complete, completed, closed, "
    "finished(?! goods| product*), inactive, draft, tentative, provisional, forecast, parked, paused, "
    "locked, skip, crtd, cnf, dlv, concluid*, encerrad*, finalizad*, produzid*, fechad*, rascunho, "
    "inativ*, terminad*, cerrad*, erledigt*, abgeschlossen*, fertig, entwurf, inaktiv, terminee?s?, "
    "cloture*, brouillon, completat*, chius[oi]"
)
"""Statuses that are also everyday words, so they count only when they stand almost alone."""
_ENDED_OPENINGS = (
    "hold until ",
    "hold for ",
    "wait for ",
    "wait until ",
    "done on ",
    "made on ",
    "completed ",
)
STAGE = any_of(
    "firm*, planned, scheduled, simula*, (?:not )?started, in progress, ended, new, insert, update, "
    "removed?, planejad[oa], programad[oa], iniciad[oa], geplant, eroffnet, begonnen"
)
"""Other values of a status column."""
RESERVATION = any_of(
    "not, no, only, if, unless, ignore*, wait*, await*, pending, already, example, sample rows?, backup, "
    "maybe, optional, information, old, last, previous, nao, somente, apenas, aguard*, ja, exemplo, "
    "antig*, solo, nicht, nur, falls, wart*, bereits, beispiel*, geparkt*, alte?, pas, seulement, non"
)
"""Over some of a table's rows, these set them apart from the rest."""
RELEASED = any_of(
    "rel, released, open, active, approved, confirmed, firm, ready, ok, liberad[oa], lib, abert[oa], "
    "ativ[oa], aprovad[oa], confirmad[oa], abiert[oa], aprobad[oa], frei, freigegeben, offen, aktiv, "
    "lance, ouvert, rilasciato, aperto"
)
STATUS = any_of(
    "*status*, state, stat, sttxt, stage, flag, indicator, release[d], approv*, active, enabled, valid, "
    "situacao, situacion, sit, estado, etat, statut, stato, zustand, *kennzeichen, lokz, loekz, *vormerk*, "
    "freigabe, *sperre, статус, состояние, stav, durum, *状态"
)
YES = any_of("yes, y, true, x, sim, s, si, ja, j, wahr, oui, verdadeiro")
NO = any_of("no, n, false, nao, nein, falsch, non, falso, 0")

UNIT = any_of("units?, uom, u m, um, un, unid*, *einheit, me, bme, meins, gmein, unite, unita, measure, ед")
TONNES = any_of("tonnes?, metric tons?, toneladas?(?! cortas?| curtas?), tonnen")
KILOGRAMS = any_of("kgs?, kgm, kilos?, kilogram*, quilos?, quilogram*, кг")
OTHER_MASS = any_of(
    "lbs?, lbr, pounds?, libras?, pfund, (?:short|long|us|imperial|net|gross) tons?, "
    "toneladas? (?:cortas?|curtas?), stn, ltn, cwt, kt, kilotonnes?, "
    "(?:in|em|en) (?:thousands|milhares|miles), x ?1 ?000, tn sh, sh tn, in tausend"
)
COUNTED = any_of("g, st, pcs?, pieces?, ea, each, (?:big )?bags?, sacos?, sack, stk, stuck, pallets?, m3")
PPM = any_of("ppm, ppb, mg kg, g t, g kg, per mille, promille, fractions?")

MINIMUM = "min, minimum, minima, minimo, minimos, minimal, lower, lsl, inferior, untergrenze, mindestwerte?"
MAXIMUM = "max, maximum, maxima, maximo, maximos, maximal, upper, usl, superior, obergrenze, hochstwerte?"
LIMIT = any_of(
    "minim[aou]*, maxim[aou]*, limit(?:s|es?|i)?, toleran*, *grenze, *grenzen, *grenzwert*, hochst*, "
    "mindest*, at (?:most|least), nao exceder, (?:upper|lower) (?:spec*|bounds?|limits?), "
    "not (?:to )?exceed, (?:min|max) (?:values?|grades?|contents?|werte?|%), lsl, usl"
)
SPECIFICATION = any_of(
    "min, max, spec, specs, specification*, range, band, target, aim, faixa, especifica*, meta, alvo, rango, "
    "bereich, soll*, vorgabe*, spezifikation*, plage"
)

TIME = any_of(
    "dates?, times?, due, deadline, start, finish, window, slot, until, before, after, earliest, latest, "
    "zone, timezone, tz, data, hora, horario, prazo, inicio, janela, fuso, fecha, *datum, *termin, *zeit, "
    "zeitzone, *fenster, frist, beginn, heure, delai, дата, срок"
)
_UTC = any_of("utc, gmt, zulu")
_ZONE = re.compile(
    r"\b(?:CES?T|MES?Z|[ECMP][SD]T|BRT|BST|EES?T|IST|JST|MSK|AE[SD]T|(?:UTC|GMT) ?[+−-] ?0?[1-9]"
    r"|(?:Africa|America|Asia|Australia|Europe)/[A-Z]\w+)"
    r"|(?i:time ?zone|zeitzone|fuso hor|zona horaria|fuseau|(?:eastern|central|pacific|european) time"
    r"|\btimes (?:are|in) (?!min|24)|\bhor[aá]rios? (?:de [A-Z]|em )|\bzeiten (?:in|sind) (?!min))"
)
"""Matched against the text itself, because `EST` is a zone and `est` is a word."""
_ONLY_UTC = re.compile(r"\b(?:utc|gmt)\b(?! 0?[1-9])")
_TIMESTAMP = re.compile(r"[0-9]:[0-9]{2}(?: ?[AP]M)? ?\(?[A-Z]{1,4}\b(?: ?[+-][0-9:]+)?")
SHIFT = any_of("shifts?, crew, turnos?, turma, *schicht*, poste, equipe, turn[io], ploeg, zmiana, смена")
PART_OF_DAY = any_of(
    "early, late, morning, afternoon, evening, night, noon, midday, manha, tarde, noite, madrugada, "
    "manana, noche, fruh, spat, nacht, vormittags?, nachmittags?, matin, apres midi, soir, nuit, mattina, "
    "pomeriggio, notte"
)
IDENTIFIER = any_of(
    "orders?, id, job, batch, lot, charge, heat, wo, mo, op, of, ordem, pedido, lote, corrida, orden, "
    "*auftrag*, aufnr, ordre, ordine, заказ, number, no, nr, numero, *nummer"
)
REMARK = any_of(
    "notes?, comments?, remarks?, descr*, *text, customer, client*, reference, ref, row, index, unnamed, "
    "obs, observa*, coment*, notas?, *bemerkung*, kommentar*, notiz*, hinweis*, *bezeichnung, "
    "beschreibung, kunde*, remarques?, created, changed, modified, printed, exported, criad[oa], criacao, "
    "erstellt, angelegt, geandert, erfasst, business, planner, contact, address, carrier, supplier, "
    "certificate, invoiced?, paid, urgent, checked, ship to, country, region, city"
)
TOTAL = any_of(
    "(?:grand |sub ?)?(?:totals?|totais|totale[sn]?|totaal|sum), *summe, soma, suma, somme, gesamt*, "
    "*ergebnis, (?:overall )?result, average, mean, media, mittelwert, итого, всего, razem, celkem, "
    "toplam, 合计, 合計, 小计"
)
FOOTER = any_of(
    "page, printed, print, created, generated, exported, report, user, rows?, records?, count, end, "
    "continued, signed, signature, approved by, pagina, pag, impress*, emitid*, gerad*, usuario, "
    "registros?, fim, seite, gedruckt, erstellt, *druck*, benutzer, anzahl, ende, stand, imprime*"
)


def says_stop(text: str) -> bool:
    """Whether text says that something is cancelled, on hold or already done."""
    plain = words(text)
    if _LEFT_OUT.search(plain):
        return False
    if any(not _NEGATED.search(plain, 0, found.start()) for found in _STOPPED.finditer(plain)):
        return True
    return bool(ENDED.fullmatch(plain) or plain.startswith(_ENDED_OPENINGS))


def names_zone(text: str) -> str:
    """`utc`, `other`, or nothing. The zone of a time of printing does not count."""
    text = _TIMESTAMP.sub("", text)
    return (
        "other"
        if _ZONE.search(text) and "local" not in words(text) and not _ONLY_UTC.search(words(text))
        else "utc"
        if _UTC.search(words(text))
        else ""
    )


def consists_of(pattern: re.Pattern[str], text: str) -> bool:
    return bool(words(text)) and not pattern.sub("", words(text)).strip()
