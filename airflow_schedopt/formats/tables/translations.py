"""The headers that planning tools write in other languages, by field and without spaces."""

HEADERS = {
    "name": (
        "nomeattività attività naam taaknaam nazwa nazwazadania 名称 任务名称 名前 タスク名 이름"
    ),
    "duration": "durata duur czastrwania tiempo 工期 持续时间 期間 기간",
    "after": (
        "antériorités antécédents tâchesantérieures voorafgaandetaken poprzedniki предшествующие "
        "前置任务 先行タスク 선행작업"
    ),
    "before": "sucesoras sucessoras successeurs nachfolger successori последователи 后续任务",
    "resources": (
        "nombresderecursos nomsdesressources ressourcen nomirisorse risorse resourcenamen "
        "nazwyzasobów ресурсы 资源名称 资源 リソース名 자원"
    ),
    "level": (
        "niveldeesquema níveldaestruturadetópicos niveauhiérarchique gliederungsebene "
        "livellostruttura overzichtsniveau poziomkonspektu уровеньструктуры 大纲级别 "
        "アウトラインレベル 개요수준"
    ),
    "outline": (
        "númerodeesquema númerodaestruturadetópicos numérohiérarchique gliederungsnummer "
        "numerostruttura номервструктуре 大纲数字 アウトライン番号 개요번호"
    ),
    "active": "activo activa ativo ativa actif aktiv attiva attivo actief aktywny активная 活动的",
    "mode": (
        "mododetarea mododatarefa modetâche vorgangsmodus modalitàattività taakmodus "
        "trybzadania режимзадачи 任务模式 タスクモード"
    ),
    "start": (
        "fechadeinicio fechainicio datadeinício datainicial datededébut datedébut anfangsdatum "
        "startdatum inizio datainizio begindatum rozpoczęcie датаначала "
        "开始时间 开始日期 開始日 시작일"
    ),
    "finish": (
        "fechadefin fechafin datadetérmino datafinal conclusão datedefin datefin enddatum fine "
        "datafine einddatum zakończenie датаокончания 完成时间 结束日期 終了日 종료일"
    ),
    "resource": (
        "nombredelrecurso nombrederecurso nomedorecurso nomdelaressource ressourcenname "
        "nomerisorsa resourcenaam nazwazasobu названиересурса 资源名称 リソース名"
    ),
    "task": (
        "nombredetarea nombredelatarea nomedatarefa nomdelatâche vorgangsname nomeattività "
        "taaknaam nazwazadania названиезадачи 任务名称 タスク名"
    ),
    "units": "unidades unités einheiten unità eenheden jednostki единицы 单位 単位数",
    "capacity": (
        "capacidadmáxima unidadesmáximas unidmáximas capacitémax unitésmax maxeinheiten unitàmax "
        "maxeenheden maksjednostek максединиц 最大单位 最大単位数"
    ),
    "kind": "tipo art typ тип 类型 種類",
}

RESOURCE_NAMES = (
    "nombresdelosrecursos nombresderecursos nomesdosrecursos nomsressources nomsdesressources "
    "ressourcennamen nomirisorse resourcenamen nazwyzasobów названияресурсов"
)
"""Project's own words for Resource Names, which mark its export."""
