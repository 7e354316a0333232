<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="spacecraft" guid="{e260ec05-6e87-53d6-a59c-4b0530e1755b}"
    description="A spacecraft near its target, with a minute for each second"
    generationTool="fmureach examples" variableNamingConvention="structured" numberOfEventIndicators="0">
  <ModelExchange modelIdentifier="spacecraft"><SourceFiles><File name="model.c"/></SourceFiles></ModelExchange>
  <CoSimulation modelIdentifier="spacecraft" canHandleVariableCommunicationStepSize="true">
    <SourceFiles><File name="model.c"/></SourceFiles>
  </CoSimulation>
  <UnitDefinitions>
    <Unit name="m"><BaseUnit m="1"/></Unit>
  </UnitDefinitions>
  <DefaultExperiment startTime="0" stopTime="300" stepSize="0.5"/>
  <ModelVariables>
    <ScalarVariable name="x" valueReference="0" causality="output" initial="exact" description="Position away from the Earth">
      <Real start="-900" unit="m"/>
    </ScalarVariable>
    <ScalarVariable name="y" valueReference="1" causality="output" initial="exact" description="Position along the orbit">
      <Real start="-400" unit="m"/>
    </ScalarVariable>
    <ScalarVariable name="vx" valueReference="2" causality="output" initial="exact" description="Speed in x, in metres a minute">
      <Real start="0"/>
    </ScalarVariable>
    <ScalarVariable name="vy" valueReference="3" causality="output" initial="exact" description="Speed in y, in metres a minute">
      <Real start="0"/>
    </ScalarVariable>
    <ScalarVariable name="der(x)" valueReference="4"><Real derivative="1"/></ScalarVariable>
    <ScalarVariable name="der(y)" valueReference="5"><Real derivative="2"/></ScalarVariable>
    <ScalarVariable name="der(vx)" valueReference="6"><Real derivative="3"/></ScalarVariable>
    <ScalarVariable name="der(vy)" valueReference="7"><Real derivative="4"/></ScalarVariable>
    <ScalarVariable name="phase" valueReference="8" causality="input" variability="discrete" description="1 to approach, 2 to attempt docking, and 3 to drift">
      <Integer start="1" min="1" max="3"/>
    </ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs>
      <Unknown index="1" dependencies="1"/>
      <Unknown index="2" dependencies="2"/>
      <Unknown index="3" dependencies="3"/>
      <Unknown index="4" dependencies="4"/>
    </Outputs>
    <Derivatives>
      <Unknown index="5"/>
      <Unknown index="6"/>
      <Unknown index="7"/>
      <Unknown index="8"/>
    </Derivatives>
    <InitialUnknowns>
      <Unknown index="5"/>
      <Unknown index="6"/>
      <Unknown index="7"/>
      <Unknown index="8"/>
    </InitialUnknowns>
  </ModelStructure>
</fmiModelDescription>
