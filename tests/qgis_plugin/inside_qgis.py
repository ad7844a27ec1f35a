"""Runs in the Python of QGIS. Each line of input names a function below, and is answered by its result."""

import json
import os
import sys
import traceback
from pathlib import Path

import inside_panel
import qgis.utils
from qgis import core
from qgis.PyQt.QtCore import QEventLoop, QSize
from qgis.PyQt.QtXml import QDomDocument

WGS84 = "EPSG:4326"
SETTING = "Processing/Configuration/GEOUMP_COMMAND"


def project():
    return core.QgsProject.instance()


def open_layer(address):
    layer = core.QgsVectorLayer(address, "layer")
    assert layer.isValid(), address
    return layer


def styled(layer, style):
    """As by Load Style > From Database, or by the Styles menu for a layer of the project."""
    if style and project().mapLayer(layer.id()):
        assert layer.styleManager().setCurrentStyle(style)
    elif style:
        own, ids, names, *_ = layer.listStylesInDatabase()
        document = QDomDocument()
        document.setContent(layer.getStyleFromDatabase(ids[names[:own].index(style)])[0])
        assert layer.importNamedStyle(document)[0]
    return layer


def styles_of(layer):
    return project().mapLayer(layer).styleManager().styles()


def describe_layer(address, style=None):
    """What a user sees on opening it: each feature's place, line of the legend, colour and label."""
    layer = styled(project().mapLayer(address) or open_layer(address), style)
    renderer = layer.renderer()
    assert renderer.type() == "RuleRenderer", "it has no style"
    context = core.QgsRenderContext()
    expressions = context.expressionContext()
    expressions.appendScopes(core.QgsExpressionContextUtils.globalProjectLayerScopes(layer))
    label = core.QgsExpression(layer.labeling().settings().fieldName if layer.labelsEnabled() else "NULL")
    to_degrees = core.QgsCoordinateTransform(layer.crs(), core.QgsCoordinateReferenceSystem(WGS84), project())
    renderer.startRender(context, layer.fields())
    features = []
    for feature in layer.getFeatures():
        expressions.setFeature(feature)
        rules = renderer.rootRule().rulesForFeature(feature, context)
        start = to_degrees.transform(core.QgsPointXY(feature.geometry().vertexAt(0)))
        features.append(
            {
                "start": [start.x(), start.y()],
                "legend": [rule.label() for rule in rules],
                "colours": [part.color().name() for rule in rules for part in rule.symbol().symbolLayers()],
                "label": label.evaluate(expressions) or None,
            }
        )
    renderer.stopRender(context)
    return {"features": features, "legend": [rule.label() for rule in renderer.rootRule().children()]}


def draw(addresses, crs, extent, path):
    """Render layers into a picture, and return the labels that QGIS placed."""
    layers = [open_layer(each) for each in addresses]
    settings = core.QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(core.QgsCoordinateReferenceSystem(crs))
    settings.setOutputSize(QSize(800, 800))
    settings.setExtent(core.QgsRectangle(*extent))
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(path)
    return sorted(each.labelText for each in job.takeLabelingResults().allLabels())


def new_project(command=None):
    inside_panel.close_panel()
    project().clear()
    core.QgsSettings().setValue(SETTING, PYTHON if command is None else command)


def add_layer(address, name, *, in_memory=False, select=None, unsaved=None, crs=None, subset=None):
    """Returns its id. `select` is an expression, and `unsaved` maps expressions to edits of those rows."""
    layer = core.QgsRasterLayer(address) if address.endswith(".tif") else open_layer(address)
    if in_memory:
        layer = layer.materialize(core.QgsFeatureRequest())
    layer.setName(name)
    if crs is not None:
        layer.setCrs(core.QgsCoordinateReferenceSystem(crs))
    project().addMapLayer(layer)
    if subset:
        assert layer.setSubsetString(subset)
    if select:
        layer.selectByExpression(select)
    for expression, edits in (unsaved or {}).items():
        layer.startEditing()
        for feature in list(layer.getFeatures(expression)):
            for field, value in edits.items():
                layer.changeAttributeValue(feature.id(), layer.fields().indexOf(field), value)
    return layer.id()


def drawn_layer(kind, name, rows):
    """A memory layer. `kind` is like "Point?crs=EPSG:4326&field=a:string", and a row is WKT and values."""
    layer = core.QgsVectorLayer(kind, name, "memory")
    for wkt, *values in rows:
        feature = core.QgsFeature(layer.fields())
        feature.setGeometry(core.QgsGeometry.fromWkt(wkt))
        feature.setAttributes(values)
        assert layer.dataProvider().addFeature(feature)
    return project().addMapLayer(layer).id()


def layer_named(name):
    (layer,) = project().mapLayersByName(name)
    return layer.id()


def edit(layer, *, values=(), move=(), delete=(), add=(), new_field=None):
    """Edit without saving. Features are chosen by expressions, and places are longitude and latitude."""
    layer = project().mapLayer(layer)
    layer.startEditing()
    if new_field:
        field = core.QgsField(layer.fields().field("sensor_ids"))
        field.setName(new_field)
        assert layer.addAttribute(field)
    for expression, field, value in values:
        assert layer.changeAttributeValue(
            next(layer.getFeatures(expression)).id(), layer.fields().indexOf(field), value
        )
    for expression, place in move:
        point = core.QgsGeometry.fromPointXY(core.QgsPointXY(*place))
        assert layer.changeGeometry(next(layer.getFeatures(expression)).id(), point)
    for expression in delete:
        assert layer.deleteFeature(next(layer.getFeatures(expression)).id())
    for place in add:
        feature = core.QgsFeature(layer.fields())
        feature.setGeometry(core.QgsGeometry.fromPointXY(core.QgsPointXY(*place)))
        assert layer.addFeature(feature)


def state_of(layer):
    layer = project().mapLayer(layer)
    rows = [[each.geometry().asWkt(), *map(str, each.attributes())] for each in layer.getFeatures()]
    return {"editable": layer.isEditable(), "unsaved": layer.isModified(), "rows": sorted(rows)}


def suggested(algorithm, active):
    from geoump_qgis.plugin import suggested

    return suggested(algorithm, project().mapLayer(active))


def untouched_dialog():
    """The value of every parameter, as a dialog that nobody has touched passes them."""
    algorithm = core.QgsApplication.processingRegistry().algorithmById("geoump:plan")
    return {each.name(): each.defaultValue() for each in algorithm.parameterDefinitions()}


def check(parameters, algorithm="plan"):
    """What the dialog and `processing.run` object to before they start."""
    context = core.QgsProcessingContext()
    context.setProject(project())
    algorithm = core.QgsApplication.processingRegistry().algorithmById(f"geoump:{algorithm}")
    return algorithm.checkParameterValues(parameters, context)[1]


class Feedback(core.QgsProcessingFeedback):
    def __init__(self, cancel_on):
        super().__init__()
        self.seen = {"tasks": [], "warnings": [], "errors": [], "console": [], "progress": [], "children": []}
        self.cancel_on = cancel_on
        self.progressChanged.connect(self.seen["progress"].append)

    def setProgressText(self, text):  # noqa: N802
        self.seen["tasks"].append(text)
        if self.cancel_on and self.cancel_on in text:
            self.seen["children"] = children()
            self.cancel()

    def pushWarning(self, text):  # noqa: N802
        self.seen["warnings"].append(text)

    def pushConsoleInfo(self, text):  # noqa: N802
        self.seen["console"].append(text)

    def reportError(self, text, fatal=False):  # noqa: N802
        self.seen["errors"].append(text)


def children():
    found = []
    for status in Path("/proc").glob("[0-9]*/status"):
        try:
            if f"PPid:\t{os.getpid()}\n" in status.read_text():
                found.append(int(status.parent.name))
        except OSError:
            pass
    return found


def run(parameters, *, algorithm="plan", selected=(), cancel_on=None, environment=None, in_model=False):
    """Run the algorithm as the dialog does: as a background task, whose layers are then loaded."""
    for name in selected:
        parameters[name] = core.QgsProcessingFeatureSourceDefinition(parameters[name], True)
    algorithm = core.QgsApplication.processingRegistry().algorithmById(f"geoump:{algorithm}")
    if in_model:
        algorithm, parameters = model_of(parameters), {"centres:centres": "TEMPORARY_OUTPUT"}
    context, feedback = core.QgsProcessingContext(), Feedback(cancel_on)
    context.setProject(project())
    # As in the dialog, so that a model need not build the project's variables in its own thread.
    context.setExpressionContext(project().createExpressionContext())
    usual = dict(os.environ)
    os.environ.update(environment or {})
    outcome = {}
    task = core.QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
    task.executed.connect(lambda ok, results: outcome.update(ok=ok, results=results))
    if not task.isCanceled():
        core.QgsApplication.taskManager().addTask(task)
        while not outcome:
            core.QgsApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
    os.environ.clear()
    os.environ.update(usual)
    if outcome.get("ok") and in_model:
        outcome["results"] = {
            "count": context.getMapLayer(outcome["results"]["centres:centres"]).featureCount()
        }
    if outcome.get("ok"):
        load_layers(algorithm, context)
    return {"ok": False, **outcome, **feedback.seen, "children_left": children()}


def load_layers(algorithm, context):
    """As in the window, where new layers go to the top of the group that is current."""
    from processing.gui.Postprocessing import handleAlgorithmResults

    root, bridge = project().layerTreeRoot(), project().layerTreeRegistryBridge()

    def follow():
        bridge.setLayerInsertionPoint(bridge.InsertionPoint(next(iter(root.findGroups()), root), 0))

    root.addedChildren.connect(follow)
    handleAlgorithmResults(algorithm, context, core.QgsProcessingFeedback())
    root.addedChildren.disconnect(follow)
    bridge.setLayerInsertionPoint(bridge.InsertionPoint(root, 0))


def model_of(parameters):
    """A model that plans, and takes the centres of the plan's footprints."""
    source = core.QgsProcessingModelChildParameterSource
    plan, centres = (
        core.QgsProcessingModelChildAlgorithm(each) for each in ("geoump:plan", "native:centroids")
    )
    plan.setChildId("plan")
    for name, value in parameters.items():
        plan.addParameterSources(name, [source.fromStaticValue(value)])
    centres.setChildId("centres")
    centres.addParameterSources("INPUT", [source.fromChildOutput("plan", "FOOTPRINTS")])
    output = core.QgsProcessingModelOutput("centres")
    output.setChildId("centres")
    output.setChildOutputName("OUTPUT")
    centres.setModelOutputs({"centres": output})
    model = core.QgsProcessingModelAlgorithm("model")
    model.addChildAlgorithm(plan)
    model.addChildAlgorithm(centres)
    model.updateDestinationParameters()
    return model


def layer_tree():
    """The groups of the Layers panel, each with the name, style and count of its layers."""
    return {
        group.name(): [
            [
                layer.name(),
                layer.renderer().type() if layer.isSpatial() else "none",
                len(list(layer.getFeatures())),
            ]
            for layer in (node.layer() for node in group.findLayers())
        ]
        for group in project().layerTreeRoot().findGroups()
    }


def shown_groups():
    return [group.name() for group in project().layerTreeRoot().findGroups() if group.isVisible()]


def serve(plugins):
    application = core.QgsApplication([], True)
    application.initQgis()
    sys.path[:0] = [plugins, f"{application.pkgDataPath()}/python/plugins"]
    from processing.core.Processing import Processing

    Processing.initialize()
    qgis.utils.plugin_paths = [plugins]
    qgis.utils.updateAvailablePlugins()
    assert qgis.utils.loadPlugin("geoump_qgis")
    assert qgis.utils.startProcessingPlugin("geoump_qgis")
    functions = {**vars(inside_panel), **globals()}
    for line in sys.stdin:
        function, arguments = json.loads(line)
        try:
            answer = {"value": functions[function](**arguments)}
        except Exception:
            answer = {"failure": traceback.format_exc()}
        print(json.dumps(answer, default=str), flush=True)
    inside_panel.close_panel()
    project().clear()
    application.exitQgis()


if __name__ == "__main__":
    PLUGINS, PYTHON = sys.argv[1:]
    serve(PLUGINS)
