"""The headings that need no setting. Case, accents, spacing and punctuation do not count."""

OWN = {
    "order": "id,order id,order no,order nr,order number,order #,order name,orders,pedido,ordem,auftrag",
    "material": "material name,material code,material type,mat",
    "tonnes": "mass,weight,quantity,qty,amount,tonnage,massa,peso,quantidade,cantidad,menge",
    "unit": "units,uom",
    "due": "due date,due at,due by,due date time,due date/time,deadline,prazo,entrega,termin",
    "due_time": "",
    "due_min": "due minutes",
    "release": "release date,release at,release date time,not before,earliest,earliest start",
    "release_time": "",
    "release_min": "release minutes",
}

OF_ERPS = {
    "order": "production order,process order,work order,manufacturing order,prod order,prod order no,"
    "production order no,production order number,work order number,aufnr,auftragsnummer,auftragsnr,"
    "fertigungsauftrag,prozessauftrag,ordem de producao,ordem de fabricacao,numero da ordem,op,orden,"
    "orden de produccion,orden de fabricacion,ordre,ordre de fabrication,ordine",
    "material": "material number,material no,matnr,item number,item no,item code,item,product,product code,"
    "materialnummer,materialnr,artikel,artikelnummer,produto,codigo do material,producto,article,materiale",
    "tonnes": "order quantity,order qty,total order quantity,target quantity,target qty,planned quantity,"
    "planned qty,quantity to produce,gamng,auftragsmenge,sollmenge,gesamtmenge,gewicht,qtd,qtde,"
    "quantidade da ordem,quantidade planejada,quantite,quantita",
    "unit": (
        "unit of measure,unit of measure code,base unit,base unit of measure,base uom,order unit,bun,gmein,"
        "meins,einheit,mengeneinheit,basismengeneinheit,me,unidade,unidade de medida,um,un,unid,unidad,"
        "unite"
    ),
    "due": "basic finish date,basic fin date,basic finish,finish date,required date,delivery date,gltrp,"
    "eckendtermin,eckende,endtermin,liefertermin,falligkeit,falligkeitsdatum,fallig am,data de entrega,"
    "data entrega,data-base do fim,fecha de entrega,echeance,scadenza",
    "due_time": (
        "basic finish time,finish time,delivery time,gluzp,eckendzeit,endzeit,hora de entrega,hora entrega"
    ),
}
"""Used only if no column has one of `OWN` for that field."""

TIME_OF_DAY = "time,hour,hora,horario,uhrzeit,zeit,heure,ora"
"""Belongs to the date in the column before it."""

BOUNDS = {
    "min": "min,minimum,lower,lower limit,min limit,lsl,minimo,limite inferior,untergrenze",
    "target": "target,aim,alvo,meta,objetivo,soll,sollwert,ziel,cible",
    "max": "max,maximum,upper,upper limit,max limit,usl,maximo,limite superior,obergrenze",
}
