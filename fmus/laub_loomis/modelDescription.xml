<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="laub_loomis" guid="{df987adc-d1bd-5c64-877c-f5a6074bf2ab}"
    description="The Laub-Loomis model of an enzyme network"
    generationTool="fmureach examples" variableNamingConvention="structured" numberOfEventIndicators="0">
  <ModelExchange modelIdentifier="laub_loomis"><SourceFiles><File name="model.c"/></SourceFiles></ModelExchange>
  <CoSimulation modelIdentifier="laub_loomis" canHandleVariableCommunicationStepSize="true">
    <SourceFiles><File name="model.c"/></SourceFiles>
  </CoSimulation>
  <DefaultExperiment startTime="0" stopTime="20" stepSize="0.05"/>
  <ModelVariables>
    <ScalarVariable name="x1" valueReference="0" causality="output" initial="exact" description="Concentration 1">
      <Real start="1.2"/>
    </ScalarVariable>
    <ScalarVariable name="x2" valueReference="1" causality="output" initial="exact" description="Concentration 2">
      <Real start="1.05"/>
    </ScalarVariable>
    <ScalarVariable name="x3" valueReference="2" causality="output" initial="exact" description="Concentration 3">
      <Real start="1.5"/>
    </ScalarVariable>
    <ScalarVariable name="x4" valueReference="3" causality="output" initial="exact" description="Concentration 4">
      <Real start="2.4"/>
    </ScalarVariable>
    <ScalarVariable name="x5" valueReference="4" causality="output" initial="exact" description="Concentration 5">
      <Real start="1"/>
    </ScalarVariable>
    <ScalarVariable name="x6" valueReference="5" causality="output" initial="exact" description="Concentration 6">
      <Real start="0.1"/>
    </ScalarVariable>
    <ScalarVariable name="x7" valueReference="6" causality="output" initial="exact" description="Concentration 7">
      <Real start="0.45"/>
    </ScalarVariable>
    <ScalarVariable name="der(x1)" valueReference="7"><Real derivative="1"/></ScalarVariable>
    <ScalarVariable name="der(x2)" valueReference="8"><Real derivative="2"/></ScalarVariable>
    <ScalarVariable name="der(x3)" valueReference="9"><Real derivative="3"/></ScalarVariable>
    <ScalarVariable name="der(x4)" valueReference="10"><Real derivative="4"/></ScalarVariable>
    <ScalarVariable name="der(x5)" valueReference="11"><Real derivative="5"/></ScalarVariable>
    <ScalarVariable name="der(x6)" valueReference="12"><Real derivative="6"/></ScalarVariable>
    <ScalarVariable name="der(x7)" valueReference="13"><Real derivative="7"/></ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs>
      <Unknown index="1" dependencies="1"/>
      <Unknown index="2" dependencies="2"/>
      <Unknown index="3" dependencies="3"/>
      <Unknown index="4" dependencies="4"/>
      <Unknown index="5" dependencies="5"/>
      <Unknown index="6" dependencies="6"/>
      <Unknown index="7" dependencies="7"/>
    </Outputs>
    <Derivatives>
      <Unknown index="8"/>
      <Unknown index="9"/>
      <Unknown index="10"/>
      <Unknown index="11"/>
      <Unknown index="12"/>
      <Unknown index="13"/>
      <Unknown index="14"/>
    </Derivatives>
    <InitialUnknowns>
      <Unknown index="8"/>
      <Unknown index="9"/>
      <Unknown index="10"/>
      <Unknown index="11"/>
      <Unknown index="12"/>
      <Unknown index="13"/>
      <Unknown index="14"/>
    </InitialUnknowns>
  </ModelStructure>
</fmiModelDescription>
