<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="ball" guid="{1288d272-b8e1-5da1-901c-ae22a4c8ddd4}"
    description="A ball in free fall"
    generationTool="fmureach examples" variableNamingConvention="structured" numberOfEventIndicators="0">
  <ModelExchange modelIdentifier="ball"><SourceFiles><File name="model.c"/></SourceFiles></ModelExchange>
  <CoSimulation modelIdentifier="ball" canHandleVariableCommunicationStepSize="true">
    <SourceFiles><File name="model.c"/></SourceFiles>
  </CoSimulation>
  <UnitDefinitions>
    <Unit name="m"><BaseUnit m="1"/></Unit>
    <Unit name="m/s"><BaseUnit m="1" s="-1"/></Unit>
  </UnitDefinitions>
  <DefaultExperiment startTime="0" stopTime="4" stepSize="0.02"/>
  <ModelVariables>
    <ScalarVariable name="y" valueReference="0" causality="output" initial="exact" description="Height">
      <Real start="10" unit="m"/>
    </ScalarVariable>
    <ScalarVariable name="v" valueReference="1" causality="output" initial="exact" description="Speed upwards">
      <Real start="0" unit="m/s"/>
    </ScalarVariable>
    <ScalarVariable name="der(y)" valueReference="2"><Real derivative="1"/></ScalarVariable>
    <ScalarVariable name="der(v)" valueReference="3"><Real derivative="2"/></ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs>
      <Unknown index="1" dependencies="1"/>
      <Unknown index="2" dependencies="2"/>
    </Outputs>
    <Derivatives>
      <Unknown index="3"/>
      <Unknown index="4"/>
    </Derivatives>
    <InitialUnknowns>
      <Unknown index="3"/>
      <Unknown index="4"/>
    </InitialUnknowns>
  </ModelStructure>
</fmiModelDescription>
