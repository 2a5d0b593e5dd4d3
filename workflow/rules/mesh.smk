rule domain:
    input:
        graph.for_domain,
    output:
        graph.path("domain.step"),
    log:
        graph.path("logs/domain.log"),
    localrule: True
    params:
        job=needs.job,
    shell:
        "{params.job} domain > {log:q}"


rule impeller_cad:
    input:
        graph.for_impeller_cad,
    output:
        graph.path("impeller.{format}"),
    log:
        graph.path("logs/impeller.{format}.log"),
    wildcard_constraints:
        format="step|stl",
    localrule: True
    params:
        job=needs.job,
    shell:
        "{params.job} impeller_cad impeller.{wildcards.format} > {log:q}"


rule cad_picture:
    input:
        graph.path("provenance.json"),
    output:
        graph.path("cad.png"),
    log:
        graph.path("logs/cad.log"),
    localrule: True
    params:
        job=needs.job,
    shell:
        "{params.job} cad_picture > {log:q}"


rule mesh:
    """A small mesh is not worth a wait in a cluster's queue."""
    input:
        graph.for_mesh,
    output:
        graph.path("meshes/{mesh}/mesh.json"),
        graph.path("meshes/{mesh}/mesh.npz"),
    log:
        graph.path("logs/mesh-{mesh}.log"),
    wildcard_constraints:
        mesh=graph.small_mesh_names,
    retries: needs.retries
    localrule: True
    resources:
        attempt=needs.attempt,
    params:
        job=needs.job,
    shell:
        "{params.job} mesh {wildcards.mesh} --attempt {resources.attempt} > {log:q} 2>&1"


rule large_mesh:
    input:
        graph.for_mesh,
    output:
        graph.path("meshes/{mesh}/mesh.json"),
        graph.path("meshes/{mesh}/mesh.npz"),
    log:
        graph.path("logs/mesh-{mesh}.log"),
    wildcard_constraints:
        mesh=graph.large_mesh_names,
    retries: needs.retries
    resources:
        **needs.submitted,
    params:
        job=needs.job,
    shell:
        "{params.job} mesh {wildcards.mesh} --attempt {resources.attempt} > {log:q} 2>&1"
