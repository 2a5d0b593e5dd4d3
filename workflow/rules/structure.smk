rule impeller:
    input:
        graph.for_impeller,
    output:
        graph.path("structure/impeller-{metal}/impeller.json"),
    log:
        graph.path("logs/impeller-{metal}.log"),
    retries: needs.retries
    resources:
        **needs.submitted,
    params:
        job=needs.job,
    shell:
        "{params.job} impeller --attempt {resources.attempt} > {log:q} 2>&1"


rule stress:
    input:
        graph.for_stress,
    output:
        graph.path("structure/findings.json"),
    log:
        graph.path("logs/stress.log"),
    retries: needs.retries
    resources:
        **needs.submitted,
    params:
        job=needs.job,
    shell:
        "{params.job} stress --attempt {resources.attempt} > {log:q} 2>&1"


rule trial_stress:
    """Both of the above, for a search's trial."""
    input:
        graph.for_trial_stress,
    output:
        graph.path("searches/stress/{check}.json"),
    log:
        graph.path("logs/stress-{check}.log"),
    retries: needs.retries
    resources:
        **needs.submitted,
    params:
        job=needs.job,
    shell:
        "{params.job} trial_stress {wildcards.check} --attempt {resources.attempt}"
        " > {log:q} 2>&1"
