<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="van_der_pol" guid="{e363cdfa-cb85-5cc2-b531-6820ff37ca24}"
    description="The Van der Pol oscillator"
    generationTool="fmureach examples" variableNamingConvention="structured" numberOfEventIndicators="0">
  <ModelExchange modelIdentifier="van_der_pol"><SourceFiles><File name="model.c"/></SourceFiles></ModelExchange>
  <CoSimulation modelIdentifier="van_der_pol" canHandleVariableCommunicationStepSize="true">
    <SourceFiles><File name="model.c"/></SourceFiles>
  </CoSimulation>
  <DefaultExperiment startTime="0" stopTime="7" stepSize="0.01"/>
  <ModelVariables>
    <ScalarVariable name="x" valueReference="0" causality="output" initial="exact" description="Position">
      <Real start="1.4"/>
    </ScalarVariable>
    <ScalarVariable name="y" valueReference="1" causality="output" initial="exact" description="Velocity">
      <Real start="2.4"/>
    </ScalarVariable>
    <ScalarVariable name="der(x)" valueReference="2"><Real derivative="1"/></ScalarVariable>
    <ScalarVariable name="der(y)" valueReference="3"><Real derivative="2"/></ScalarVariable>
    <ScalarVariable name="mu" valueReference="4" causality="parameter" variability="fixed" description="Strength of the nonlinear damping">
      <Real start="1"/>
    </ScalarVariable>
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
