# The published files that a spec may name with `dataset`. `epispec data fetch` downloads them; none is bundled.

arquivo_geral.csv:
  publisher: Ministério da Saúde
  licence: none stated
  url: https://raw.githubusercontent.com/AronML/covid-19-artigo1/09064aba83cbaf1b4651758fbfa7806443254701/arquivo_geral.csv
  sha256: 170f58bafdfb0c36fde04526f3ebee11a1ed9f80027e325b1f64b5d2e7b08a2d
  note: New and cumulative cases and deaths in each Brazilian state, from 2020-01-30 to 2020-05-04. A third
    party's copy.

dados_sao_paulo.csv:
  publisher: Fundação SEADE (cases) and SIMI-SP (isolation index)
  licence: none stated
  url: https://raw.githubusercontent.com/gabrielriqu3ti/COVID-19/ede4bd58acfe898bfcea8671c81bb648809883a2/data/dados_sao_paulo.csv
  sha256: f482113b0a8cf02ba31386a6576729f07991b34737b7c74bce69cfda3c741040
  note: New cases and the social isolation index of the city of São Paulo, for each day from 2020-02-25. A
    third party's compilation.

time_series_covid19_confirmed_global.csv:
  publisher: Johns Hopkins University CSSE
  licence: CC BY 4.0
  url: https://raw.githubusercontent.com/joaolrneto/Scilab/f383f87e4585955cf19d0dae1b5c29f93c3f70b4/Geral/convid-19/time_series_covid19_confirmed_global.csv
  sha256: 56f1b946b90f7a6b5172c75991e6709c274d290c9ab2d92bae3eeb6dc2f9efde
  note: Cumulative confirmed cases by country and province, with a column for each day from 2020-01-22 to 2020-05-18.
    A third party's copy.

time_series_covid19_recovered_global.csv:
  publisher: Johns Hopkins University CSSE
  licence: CC BY 4.0
  url: https://raw.githubusercontent.com/joaolrneto/Scilab/f383f87e4585955cf19d0dae1b5c29f93c3f70b4/Geral/convid-19/time_series_covid19_recovered_global.csv
  sha256: 8d16306b95c8645eb7a91249fd8f0f77e85cb25627ab85ca1432ae7981f56b2e
  note: Cumulative recoveries by country and province, with a column for each day from 2020-01-22 to 2020-05-18.
    A third party's copy.

time_series_covid19_deaths_global.csv:
  publisher: Johns Hopkins University CSSE
  licence: CC BY 4.0
  url: https://raw.githubusercontent.com/joaolrneto/Scilab/f383f87e4585955cf19d0dae1b5c29f93c3f70b4/Geral/convid-19/time_series_covid19_deaths_global.csv
  sha256: 9fb1988786950080fbe8b42f50e844940308d8b15b6b2acab06186a41491de58
  note: Cumulative deaths by country and province, with a column for each day from 2020-01-22 to 2020-05-18.
    A third party's copy.

contact_matrix_home.csv:
  publisher: Prem, Cook and Jit (2017)
  licence: none stated
  url: https://raw.githubusercontent.com/mridenti/COVID-19-ITA-WIN/d4bced1e150a4973b75fc0a5fd53376f78346746/input/cenarios/cenarioBR/contact_matrix_home.csv
  sha256: 6f9a3503411559c68bee7b04a603fb0a93027cf07c34ddddac8f70983452b0aa
  note: Mean daily contacts at home in Brazil, in 16 five-year bands, as copied by the ITA COVID-19 task force.
    Rows are the participant's age. There are no labels, so read it by position.

contact_matrix_work.csv:
  publisher: Prem, Cook and Jit (2017)
  licence: none stated
  url: https://raw.githubusercontent.com/mridenti/COVID-19-ITA-WIN/d4bced1e150a4973b75fc0a5fd53376f78346746/input/cenarios/cenarioBR/contact_matrix_work.csv
  sha256: eb50671c5ac9526632c1c0695ee8ac1c49df0250e60f6b5cefe9e7f255826faf
  note: Mean daily contacts at work in Brazil, in 16 five-year bands, as copied by the ITA COVID-19 task force.
    Rows are the participant's age. There are no labels, so read it by position.

contact_matrix_school.csv:
  publisher: Prem, Cook and Jit (2017)
  licence: none stated
  url: https://raw.githubusercontent.com/mridenti/COVID-19-ITA-WIN/d4bced1e150a4973b75fc0a5fd53376f78346746/input/cenarios/cenarioBR/contact_matrix_school.csv
  sha256: 3db8eefb4e17c889d8d025a30269e1bc0e6716a61e66908daafbeb993ed7bb7d
  note: Mean daily contacts at school in Brazil, in 16 five-year bands, as copied by the ITA COVID-19 task
    force. Rows are the participant's age. There are no labels, so read it by position.

contact_matrix_other.csv:
  publisher: Prem, Cook and Jit (2017)
  licence: none stated
  url: https://raw.githubusercontent.com/mridenti/COVID-19-ITA-WIN/d4bced1e150a4973b75fc0a5fd53376f78346746/input/cenarios/cenarioBR/contact_matrix_other.csv
  sha256: bda2c96043b971d583fbbc8f3b799db12dd79d4b35caa8179e46fa2c1ad89161
  note: Mean daily contacts in other places in Brazil, in 16 five-year bands, as copied by the ITA COVID-19
    task force. Rows are the participant's age. There are no labels, so read it by position.

demographic_data.csv:
  publisher: ITA COVID-19 task force
  licence: none stated
  url: https://raw.githubusercontent.com/mridenti/COVID-19-ITA-WIN/d4bced1e150a4973b75fc0a5fd53376f78346746/input/cenarios/cenarioBR/demographic_data.csv
  sha256: e99203498e6fa7043d957c5ec0529fd685d18d22f4a89a591fb4edbb383349d6
  note: Brazil's population, mortality and births in 16 five-year bands numbered 1 to 16, with a row for each
    quantity.

dados_covid_sp.csv:
  publisher: Fundação SEADE
  licence: none stated
  url: https://raw.githubusercontent.com/seade-R/dados-covid-sp/master/data/dados_covid_sp.csv
  note: Cases and deaths in every municipality of the state of São Paulo; the city's codigo_ibge is 3550308.
    The file is large. It has no hash because the address follows the publisher's revisions, so results may
    shift with them.
