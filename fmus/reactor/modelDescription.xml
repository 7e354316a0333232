<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="reactor" guid="{2b1a189f-b312-592e-acf4-b3fd72d0be5f}"
    description="A reactor that either of two rods cools"
    generationTool="fmureach examples" variableNamingConvention="structured" numberOfEventIndicators="0">
  <ModelExchange modelIdentifier="reactor"><SourceFiles><File name="model.c"/></SourceFiles></ModelExchange>
  <CoSimulation modelIdentifier="reactor" canHandleVariableCommunicationStepSize="true">
    <SourceFiles><File name="model.c"/></SourceFiles>
  </CoSimulation>
  <UnitDefinitions>
    <Unit name="s"><BaseUnit s="1"/></Unit>
  </UnitDefinitions>
  <DefaultExperiment startTime="0" stopTime="50" stepSize="0.2"/>
  <ModelVariables>
    <ScalarVariable name="x" valueReference="0" causality="output" initial="exact" description="Temperature">
      <Real start="510"/>
    </ScalarVariable>
    <ScalarVariable name="c1" valueReference="1" causality="output" initial="exact" description="Time since rod 1 came out">
      <Real start="20" unit="s"/>
    </ScalarVariable>
    <ScalarVariable name="c2" valueReference="2" causality="output" initial="exact" description="Time since rod 2 came out">
      <Real start="20" unit="s"/>
    </ScalarVariable>
    <ScalarVariable name="der(x)" valueReference="3"><Real derivative="1"/></ScalarVariable>
    <ScalarVariable name="der(c1)" valueReference="4"><Real derivative="2"/></ScalarVariable>
    <ScalarVariable name="der(c2)" valueReference="5"><Real derivative="3"/></ScalarVariable>
    <ScalarVariable name="cooling" valueReference="6" causality="input" description="50 with no rod, 56 with rod 1, and 60 with rod 2">
      <Real start="50"/>
    </ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs>
      <Unknown index="1" dependencies="1"/>
      <Unknown index="2" dependencies="2"/>
      <Unknown index="3" dependencies="3"/>
    </Outputs>
    <Derivatives>
      <Unknown index="4"/>
      <Unknown index="5"/>
      <Unknown index="6"/>
    </Derivatives>
    <InitialUnknowns>
      <Unknown index="4"/>
      <Unknown index="5"/>
      <Unknown index="6"/>
    </InitialUnknowns>
  </ModelStructure>
</fmiModelDescription>
